"""Write the dashboards to dashboards/. Change them in boards/, and run `make generate`."""

import json
from importlib import import_module
from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from flexcell.systems import declared_in
from grafana.panels import runs_table

FOLDER = Path(__file__).parent / "dashboards"


def dashboards() -> dict[str, str]:
    """The text of each file."""
    files = {}
    systems = [key for key, system in declared_in("flexcell.results").items() if system.dashboard]
    of_homes = "neighborhood", "loads", "grid", "measures", "congestion", "controller", "carbon"
    for name in (*of_homes, "messages", *systems):
        board = import_module(f"grafana.boards.{name}").dashboard().build()
        board.panels.append(runs_table(board.uid, top=3 + 9 * (len(board.panels) // 2)).build())
        for number, panel in enumerate(board.panels):
            panel.id_val = number + 1
        for link in board.links:
            link.placement = None  # The SDK's default hides it in a menu.
        files[f"{board.uid}.json"] = json.dumps(board, cls=JSONEncoder, indent=1) + "\n"
    return files


if __name__ == "__main__":
    for file_name, text in dashboards().items():
        (FOLDER / file_name).write_text(text, encoding="utf-8")
