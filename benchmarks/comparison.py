"""One row of the benchmarks' table."""

from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter
from typing import ParamSpec

P = ParamSpec("P")


@dataclass(frozen=True)
class Comparison:
    name: str
    value: float
    other_name: str
    other_value: float
    unit: str = "ms"

    def __str__(self) -> str:
        ours, other = (f"{_rounded(v)} {self.unit}" for v in (self.value, self.other_value))
        ratio = _rounded(self.other_value / self.value)
        return f"| {self.name} | {ours} | {self.other_name} | {other} | {ratio} |"


def timed_ms(function: Callable[P, object], *args: P.args, **kwargs: P.kwargs) -> float:
    started_at = perf_counter()
    function(*args, **kwargs)
    return 1000 * (perf_counter() - started_at)


def _rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"
