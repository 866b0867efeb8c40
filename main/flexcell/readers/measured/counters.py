"""Power from a meter's readings."""

from collections.abc import Iterator

import numpy as np

from flexcell.readers.advice import Advice, AdvisedError, Remedy
from flexcell.readers.measured.intervals import commonest
from flexcell.readers.measured.mixing import telling_apart
from flexcell.readers.measured.points import Notes, Points
from flexcell.readers.measured.series import SHORT_GAP_S, Series
from flexcell.times import DAY_S, span_text
from flexcell_sims.arrays import Bools, Floats

_LEAP = 20
"""A rise this many times faster than the usual fast ones is no consumption."""


def counter_series(points: Points, notes: Notes) -> tuple[Series, dict[str, int]]:
    """The series, and how many readings and steps back it came from. The points are in order."""
    points = points.take(~np.isnan(points.values))
    if len(points) < 2:
        raise points.fault(0, "this is the only reading. A counter needs at least two.")
    falls = np.flatnonzero(np.diff(points.values) < 0) + 1
    counts = {"n_readings": len(points), "n_backward_steps": len(falls)}
    if len(falls) > max(3, len(points) / 5):
        problem = f"the value falls, here and {len(falls) - 1:,} more times, so it is no counter."
        raise AdvisedError(points.fault(int(falls[0]), problem), _no_counter(points, int(falls[0])))
    times_s = points.utc_s if points.length_s is None else points.utc_s + points.length_s
    fastest = _fastest(points.values, times_s)
    if (stray := _strays(points.values, times_s, fastest)).any():
        _warn(notes, points, stray, "leaves its course and returns", "Those readings are left out")
        points, times_s = points.take(~stray), times_s[~stray]
    distances_s = np.diff(times_s)
    energy_kwh = _energy_kwh(points, distances_s, fastest, notes)
    step_s = commonest(distances_s)
    if (longest_s := distances_s.max()) > max(SHORT_GAP_S, step_s):
        notes.warnings.append(
            f"{points.place(int(distances_s.argmax()) + 1)}: the counter has no reading for "
            f"{span_text(longest_s)}. Between readings its energy is spread evenly."
        )
    lines = points.table.lines[points.rows[1:]]
    is_even = not np.any(distances_s % step_s)
    power_kw = energy_kwh * 3600 / distances_s
    path = points.table.path
    return Series(path, path.name, times_s, power_kw, lines, step_s if is_even else None), counts


def _no_counter(points: Points, fall: int) -> Advice:
    def remedies() -> Iterator[Remedy]:
        yield from telling_apart(points, fall - 1, fall, "To pick one meter, add {} to where.")
        yield Remedy("counter", [False], "Remove counter if these are the intervals' energies.")

    return Advice(remedies, "Name a column with one meter's readings.")


def _fastest(readings: Floats, times_s: Floats) -> float:
    """The fastest rise per second that can be believed."""
    rates = np.diff(readings) / np.diff(times_s)
    rates = rates[rates > 0]
    return _LEAP * float(np.quantile(rates, 0.75, method="lower")) if rates.size else np.inf


def _strays(readings: Floats, times_s: Floats, fastest: float) -> Bools:
    """A lone reading far too high, or readings far too low until one leap brings them back."""
    stray = np.zeros(len(readings), np.bool_)
    changes = np.diff(readings)
    leaps = changes > fastest * np.diff(times_s)
    moves = np.flatnonzero(changes)
    for fall in np.flatnonzero(changes < 0):
        if fall and leaps[fall - 1] and readings[fall + 1] >= readings[fall - 1] > 0:
            stray[fall] = True
        elif (move := np.searchsorted(moves, fall, side="right")) < len(moves):
            back = moves[move] + 1
            is_deep = readings[fall + 1] < readings[fall] / 2
            if is_deep and readings[back] >= readings[fall]:
                stray[fall + 1 : back] = True
    return stray


def _energy_kwh(points: Points, distances_s: Floats, fastest: float, notes: Notes) -> Floats:
    """A small step back is made up by the next rises. After a large one the count starts anew."""
    readings = points.values
    changes = np.diff(readings)
    daily_kwh = changes.clip(0).sum() * min(DAY_S / distances_s.sum(), 1)
    resets = -changes > np.minimum(np.abs(readings[:-1]) / 2, daily_kwh)
    from_zero = resets & (readings[1:] >= 0) & (readings[1:] <= fastest * distances_s)
    steps = np.where(resets, readings[1:] * from_zero, changes)
    energy_kwh = steps
    if (back := (changes < 0) & ~resets).any():
        energy_kwh = np.diff(np.maximum.accumulate(np.append(0, np.cumsum(steps))))
        _warn(notes, points, np.append(False, back), "steps back", "No energy counts twice")
    if resets.any():
        _warn(notes, points, np.append(False, resets), "starts anew", "It counts on from there")
    return np.where(resets & ~from_zero, np.nan, energy_kwh)


def _warn(notes: Notes, points: Points, where: Bools, what: str, outcome: str) -> None:
    often = f", and at {where.sum() - 1:,} more readings" if where.sum() > 1 else ""
    place = points.place(int(where.argmax()))
    notes.warnings.append(f"{place}: the counter {what} here{often}. {outcome}.")
