"""What an element's `type` says of the equipment, as in "2 || 0.4 MVA 10/0.4 kV, tap -1"."""

import re
from typing import NamedTuple, Self

from flexcell_sims.grid.feeder import Element

_LABEL = re.compile(r"(?:(\d+) \|\| )?(.*?)(?:(?:, |^|(?<=\|\| ))tap ([+-]\d+))?", re.DOTALL)


class Label(NamedTuple):
    type: str
    parallel: int = 1
    tap_pos: int = 0

    @classmethod
    def of(cls, element: Element) -> Self:
        found = _LABEL.fullmatch(element.type)
        assert found
        return cls(found[2], int(found[1] or 1), int(found[3] or 0))

    def __str__(self) -> str:
        parts = filter(None, [self.type, f"tap {self.tap_pos:+d}" * bool(self.tap_pos)])
        return f"{self.parallel} || " * (self.parallel > 1) + ", ".join(parts)
