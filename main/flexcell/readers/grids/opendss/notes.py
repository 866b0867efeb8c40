"""Warnings and refusals, gathered so that each cause is told once."""

from collections import defaultdict

from flexcell.errors import listed
from flexcell.readers.faults import fault
from flexcell.readers.grids.opendss.syntax import Place

_MOST_NAMED = 5


class Notes:
    def __init__(self) -> None:
        self._warned: defaultdict[str, dict[str, None]] = defaultdict(dict)
        self._refused: defaultdict[str, list[tuple[Place, str]]] = defaultdict(list)

    def warn(self, text: str, name: str) -> None:
        """`text` has `{}` for the names of all to which it applies."""
        self._warned[text][name] = None

    def refuse(self, place: Place, name: str, text: str) -> None:
        """`text` continues a sentence that starts with the name."""
        self._refused[text].append((place, name))

    def warnings(self) -> list[str]:
        return [text.replace("{}", _few(list(names)), 1) for text, names in self._warned.items()]

    def raise_refusals(self) -> None:
        lines = []
        for text, ((place, name), *others) in self._refused.items():
            same = listed(f"{other} ({at})" for at, other in others)
            lines.append((place, f"{name} {text}" + f" The same holds for {same}." * bool(same)))
        if lines:
            further = [f"{place.path}:{place.line}: {text}" for place, text in lines[1:]]
            raise fault(*lines[0][0], "\n".join([lines[0][1], *further]))


def _few(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {more} more" * (more > 0)
