"""The stepping loop of the 20 coordinated homes, against Pyomo with CBC.

A step is `run_s` over the 96 steps of `street_coordinated`, or of `neighborhood` with the grid. It
includes mosaik, every simulator and the recording, and not the set-up. Ten of the homes have a
battery. Rounds of the loop and of CBC alternate.
"""

from collections.abc import Iterator

from benchmarks import measure, solves
from benchmarks.comparison import Comparison, Side

ROUNDS = 3
TICKS = list(range(0, 96, 24))
LOOPS = {"street_coordinated": "A step of 20 homes", "neighborhood": "The same with the grid"}


def compare() -> Iterator[Comparison]:
    rounds = []
    for _ in range(ROUNDS):
        cbc, kernel = (measure.call(timed, TICKS) for timed in (solves.cbc_ms, solves.kernel_ms))
        rounds.append(
            [
                cbc.side(f"{solves.HOMES} solves by Pyomo and CBC", solves.HOMES * cbc.answer),
                *(measure.run(example).step(label) for example, label in LOOPS.items()),
                kernel.side("The kernel on the same problems", kernel.answer),
            ]
        )
    baseline, *ours = map(Side.typical, zip(*rounds, strict=True))
    for side in ours:
        yield Comparison(side, baseline)
