"""A year of the village against the release's year of 20 homes, and against ten such villages.

`python -m benchmarks.village` prints the peaks of its winter weeks instead.

Each time is taken once under `coordinated`: the year as a whole command, and the ten villages as
the loop without a grid. Among the peaks, `perfect` has a horizon of 24 h or of 3 days, and the
bound merges like devices, which lowers it by about 0.1 %.
"""

from collections.abc import Iterator
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import flexcell
from benchmarks import measure, release
from benchmarks.comparison import Comparison

VILLAGE = "scenarios/village.yaml"
MONDAYS = ("01-06", "01-13", "01-20", "01-27", "02-03", "02-10", "12-01", "12-15")
CONTROLS = {
    "none": {"strategy": "none"},
    "self_consumption": {"strategy": "self_consumption"},
    "local": {"strategy": "local"},
    "coordinated": {"strategy": "coordinated"},
    "with foresight of 24 h": {"strategy": "coordinated", "forecast": "perfect", "horizon": "24h"},
    "with foresight": {"strategy": "coordinated", "forecast": "perfect"},
}


def compare() -> Iterator[Comparison]:
    python = [release.installed()]
    measure.run("neighborhood", {}, python=python)  # compiles
    year = {"start": "2025-01-01 00:00", "duration": "365d"}
    ours, released = measure.run("village", year), measure.run("neighborhood", year, python=python)
    label = f"A year of `neighborhood` in `{release.RELEASE}`"
    yield Comparison(ours.whole("A year of `village`"), released.whole(label), "s")
    # Its feeder could not carry ten times the homes.
    one, ten = (
        measure.run("village", {"duration": "30d", "grid": None, "homes.0.count": count})
        for count in (57, 570)
    )
    yield Comparison(one.loop("The loop of 30 days of its 57 homes"), ten.loop("570 homes"), "s")


def peaks_kw(seed: int, monday: str) -> dict[str, float]:
    """The week's import peak under each control, and its bound."""
    found: dict[str, float] = {}
    for name, control in CONTROLS.items():
        keys: dict[str, Any] = {"start": f"2025-{monday} 00:00", "seed": seed, "control": control}
        with TemporaryDirectory() as folder:
            result = flexcell.run(VILLAGE, folder, overrides=keys, report=name == "none")
            if result.kpis["car_unmet_kwh"] or result.kpis["discomfort_kh"] > 1:
                raise measure.MeasuringError(f"{name} costs charge or comfort from {monday}.")
            found[name] = result.kpis["peak_import_kw"]
            if result.bound:
                found["bound"] = result.bound["peak_import_kw"]
    return found | {"bound": found.pop("bound")}


def main() -> None:
    rows = {monday: peaks_kw(seed, monday) for seed, monday in enumerate(MONDAYS)}
    names = list(rows[MONDAYS[0]])
    rows["mean"] = {name: float(np.mean([row[name] for row in rows.values()])) for name in names}
    print(f"| week from | {' | '.join(names)} |\n|---|{'--:|' * len(names)}")
    for label, row in rows.items():
        print(f"| {label} | {' | '.join(f'{row[name]:.1f}' for name in names)} |")


if __name__ == "__main__":
    main()
