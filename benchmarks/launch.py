"""Start-up and step time of the 20 coordinated homes in each launch mode, and a town's step."""

import sys
from collections.abc import Iterator

from benchmarks import measure
from benchmarks.comparison import Comparison, Side
from flexcell.launch.modes import MODES

ROUNDS = 3


def compare() -> Iterator[Comparison]:
    runs: dict[str, list[measure.Measured]] = {mode: [] for mode in MODES}
    for _ in range(ROUNDS):
        for mode in list(runs):
            try:
                runs[mode].append(measure.run("street_coordinated", launch=mode))
            except measure.MeasuringError as error:
                print(f"Left out {mode}: {error}", file=sys.stderr)
                del runs[mode]

    def start_up(mode: str, label: str) -> Side:
        return Side.typical([r.side(label, r.answer["timing"]["setup_s"]) for r in runs[mode]])

    def step(mode: str, label: str) -> Side:
        return Side.typical([run.step(label) for run in runs[mode]])

    for side, label, unit in ((start_up, "Start-up", "s"), (step, "A step", "ms")):
        base = side("inprocess", f"{label}, `inprocess`")
        for mode in list(runs)[1:]:
            yield Comparison(base, side(mode, f"`{mode}`"), unit)
    yield Comparison(
        measure.run("town").step("A step of 10,000 homes, `inprocess`"),
        measure.run("town", launch="process").step("`process`"),
    )
