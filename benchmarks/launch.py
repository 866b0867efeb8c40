"""Start-up and step time in each launch mode, and a step across containers against a release's.

Each time is the median of three rounds. Start-up is `setup_s`, a step is `run_s` over the steps,
and the memory leaves out containers. A mode is left out if its image or its swarm is missing.
"""

import sys
from collections.abc import Iterator
from typing import Any

import yaml
from pandas.testing import assert_frame_equal

import flexcell
from benchmarks import containers, measure, release
from benchmarks.comparison import Comparison, Side
from flexcell.launch.modes import MODES
from tests.invariants import assert_same_tables

DURATION = "20d"
ROUNDS = 3


def compare() -> Iterator[Comparison]:
    yield from _modes()
    yield from against_release()


def against_release() -> Iterator[Comparison]:
    """The main scenario from the host without InfluxDB, and under Compose with it."""
    pythons = sys.executable, release.installed(release.LATEST)
    with (
        release.checked_out(release.LATEST) as root,
        containers.built() as ours,
        containers.built(root, release.LATEST) as released,
    ):
        for stack in (ours, released):
            path = stack.study / "scenarios/neighborhood.yaml"
            path.write_text(
                yaml.safe_dump(yaml.safe_load(path.read_text()) | {"duration": DURATION})
            )
        here = flexcell.run(path, ours.study / "here", report=False)
        for label, run in (("`docker`", _from_host), ("Compose, with InfluxDB", _under_compose)):
            rounds = [list(map(run, (ours, released), pythons)) for _ in range(ROUNDS)]
            assert_same_tables(rounds[0][0], here)
            _check_columns(*rounds[0])
            names = f"A step of `neighborhood`, {label}", f"`{release.LATEST}`"
            measured, against = map(_step, names, zip(*rounds, strict=True))
            yield Comparison(measured, against)


def _from_host(stack: Any, python: str) -> flexcell.Result:
    out = stack.study / f"host-{len(list(stack.study.iterdir()))}"
    words = ["env", f"FLEXCELL_SIMULATORS_IMAGE={stack.env['SIMULATORS_IMAGE']}", python]
    words += ["-m", "flexcell", "run", str(stack.study / "scenarios/neighborhood.yaml")]
    measure.command([*words, "--launch=docker", f"--out={out}"])
    return flexcell.load(out)


def _under_compose(stack: Any, python: str) -> Any:
    result = stack.run("scenarios/neighborhood.yaml")
    stack.compose("down --volumes --timeout 1")  # Each run has an empty database to itself.
    return result


def _step(name: str, results: tuple[flexcell.Result, ...]) -> Side:
    summaries = [result.summary for result in results]
    return Side.typical([Side(name, 1000 * s["timing"]["run_s"] / s["steps"]) for s in summaries])


def _check_columns(ours: flexcell.Result, released: flexcell.Result) -> None:
    """Each column that the release wrote is the same, but for the power flow's rounding."""
    for name in released.summary["tables"]:
        table = getattr(released, name)
        assert_frame_equal(getattr(ours, name)[table.columns], table, rtol=0, atol=1e-9)


def _modes() -> Iterator[Comparison]:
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
