"""The homes of a folder of meter files. A file need only cover its home's time as a member."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta
from hashlib import sha256
from pathlib import Path

import numpy as np

from flexcell.confinement import check_path
from flexcell.errors import KeyProblemError, dotted, listed, suggest
from flexcell.inputs.clock import Clock
from flexcell.inputs.findings import Findings
from flexcell.inputs.measured import on_clock
from flexcell.inputs.meters.file import MeterFile
from flexcell.inputs.recorded import fitting
from flexcell.inputs.shapes import Scaled, Shape
from flexcell.readers.faults import fault
from flexcell.readers.measured import Series
from flexcell.scenario.community import Community
from flexcell.scenario.homes import Home, Slot
from flexcell.scenario.meters import MeterFolder
from flexcell.scenario.series_file import Gaps
from flexcell.scenario.values import checked_name
from flexcell.times import DAY_S

_SLOTS = {"import": Slot("load"), "export": Slot("pv")}
_EPOCH = date(1970, 1, 1)


def named_files(meters: MeterFolder, findings: Findings) -> dict[str, Path]:
    """By their homes' names. Faults are noted below the key `meters`, as all here are."""
    (data, others), found = meters.contents(), dict[str, Path]()
    for path in data:
        with about(path, findings):
            try:
                check_path(path)
                checked_name(path.stem)
            except ValueError as error:
                raise fault(path, None, f"this is a file {error}") from None
            if (first := found.setdefault(path.stem, path)) != path:
                problem = f"its home has the same name as that of {first.name}. Keep one of them."
                raise fault(path, None, problem)
    # A run must not be resumed with other homes.
    findings.hashes[str(meters.folder)] = sha256("\n".join(found).encode()).hexdigest()
    if not data:
        problem = f"is {meters.folder}, which holds no data file. Put a file for each home into it."
        findings.problems.append(KeyProblemError(("folder",), problem))
    elif others:
        names = listed(path.name for path in others)
        findings.warnings.append(f"These are no data files, and make no homes: {names}.")
    for name in (meters.files or {}).keys() - found.keys() if found else ():
        problem = f"is no file's name without its ending. {suggest(name, found)}"
        findings.problems.append(KeyProblemError(("files", name), problem))
    return found


@contextmanager
def about(path: Path, findings: Findings) -> Iterator[None]:
    """Note a problem so that it names this file, and go on."""
    try:
        yield
    except KeyProblemError as problem:
        text = problem.text
        if not text.startswith("fails at "):
            subject = "it" if problem.subject in ((), ("file",)) else dotted(problem.subject)
            text = f"fails at {path}: {subject} {text}"
        findings.problems.append(KeyProblemError((), text))


def read_meters(
    home: Home, community: Community | None, clock: Clock, findings: Findings
) -> dict[str, dict[Slot, Scaled]]:
    """Each home's series, by its name. One whose file has a fault has none."""
    assert home.meters
    homes: dict[str, dict[Slot, Scaled]] = {}
    steps = _Steps(clock)
    for name, path in named_files(home.meters, findings).items():
        homes[name], keys = {}, home.meters.keys_of(name)
        period_s = steps.as_member((name, home.name), community)
        with about(path, findings):
            found = MeterFile(path, keys, clock.timezone, findings).series
            shapes = {
                role: steps.shape(own, period_s, keys.get("gaps", "refuse"), findings)
                for role, own in found.items()
            }
            homes[name] = {_SLOTS[role]: Scaled(own, 1.0) for role, own in shapes.items()}
    return homes


class _Steps:
    def __init__(self, clock: Clock) -> None:
        self._clock, self._edges_s = clock, clock.edges_s()
        self._days = clock.days()[: clock.steps]

    def as_member(self, names: tuple[str, str], community: Community | None) -> list[float]:
        """From when to when a home is a member, by its own name and its entry's."""
        ticks = [0, self._clock.steps]
        for pattern, own in ((community and community.membership) or {}).items():
            if set(fitting(pattern, names)) & set(names):
                for end, day in enumerate((own.joins, own.leaves)):
                    if day:
                        ticks[end] = int(np.searchsorted(self._days, (day - _EPOCH).days))
        return list(self._edges_s[ticks])

    def shape(self, series: Series, period_s: list[float], gaps: Gaps, findings: Findings) -> Shape:
        """Outside that period, what the file lacks is 0."""
        clock, (first_s, last_s) = self._clock, period_s
        run_s = [self._edges_s[0], self._edges_s[clock.steps]]
        if gaps == "refuse" and first_s < last_s:
            self._check_extent(series, first_s, last_s)
        size = float(np.nanmax(series.values)), series.mean() * 8760
        if period_s != run_s:
            series = series.on(np.union1d(series.edges_s, [*period_s, *run_s]))
            is_outside = (series.edges_s[1:] <= first_s) | (series.edges_s[:-1] >= last_s)
            values = np.where(is_outside & ~series.known, 0.0, series.values)
            series = replace(series, values=values)
        real_kw, warnings = on_clock(series, clock, self._edges_s, None, gaps, is_metered=True)
        findings.warnings += warnings
        if series.step_s and series.step_s > clock.step_s:
            findings.warnings.append(
                f"{series.path.name} has longer intervals than the step, so each value is spread "
                "evenly over its steps."
            )
        return Shape(real_kw, None, *size)

    def _check_extent(self, series: Series, first_s: float, last_s: float) -> None:
        clock, known = self._clock, np.flatnonzero(series.known)
        has_s = series.edges_s[[known[0], known[-1] + 1]]
        if has_s[0] <= first_s and has_s[1] >= last_s:
            return
        local_s, dates = clock.local_s(has_s).tolist(), []
        if has_s[0] > first_s:
            dates.append(f"joins: {_EPOCH + timedelta(-(-local_s[0] // DAY_S))}")
        if has_s[1] < last_s:
            dates.append(f"leaves: {_EPOCH + timedelta(local_s[1] // DAY_S)}")
        has, needs = (" to ".join(map(clock.text, own)) for own in (has_s, (first_s, last_s)))
        raise fault(
            series.path,
            None,
            f"it covers {has}, but {needs} is needed. Export the rest, check stamp and timezone, "
            f"or set gaps. If it was no member then, add {series.path.stem}: "
            f"{{{', '.join(dates)}}} to community.membership.",
        )
