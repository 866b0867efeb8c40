"""The interval that each value stands for."""

from collections.abc import Iterator

import numpy as np

from flexcell.readers.advice import Advice, AdvisedError, Doubt, Remedy
from flexcell.readers.measured.doubts import is_rising
from flexcell.readers.measured.mixing import telling_apart
from flexcell.readers.measured.points import Notes, Points
from flexcell.readers.measured.series import SHORT_GAP_S, Series
from flexcell.readers.measured.zone_advice import ENDS
from flexcell.times import DAY_S, HOUR_S, span_text
from flexcell_sims.arrays import Floats

_ROUND_STEPS_S = np.array([5, 10, 15, 30, 60, 120, 180, 300, 600, 900, 1200, 1800, HOUR_S])
_JITTER = 0.1
"""The share of a step by which a logger's stamps may miss it."""
_NEW_STEP_AFTER = 8
"""So many like distances in a row are a new step. Fewer are gaps."""


def to_series(points: Points, is_energy: bool, notes: Notes) -> Series:
    """The points are in order. Energy per interval becomes power."""
    if points.length_s is not None:
        starts_s, lengths_s = points.utc_s, _given_lengths_s(points)
    else:
        starts_s, lengths_s = _from_stamps(points, is_energy, notes)
    values = points.values * (HOUR_S / lengths_s) if is_energy else points.values
    ends_s = starts_s + lengths_s
    after_gap = np.flatnonzero(starts_s[1:] > ends_s[:-1] + 1e-4) + 1
    lines = points.table.lines[points.rows]
    step_s = commonest(lengths_s)
    is_even = np.all(np.abs(lengths_s - step_s) <= HOUR_S * (step_s > HOUR_S))
    return Series(
        points.table.path,
        points.table.path.name,
        np.append(np.insert(starts_s, after_gap, ends_s[after_gap - 1]), ends_s[-1]),
        np.insert(values, after_gap, np.nan),
        np.insert(lines, after_gap, lines[after_gap]),
        step_s if is_even else None,
    )


def commonest(values: Floats) -> float:
    if values.min() == values.max():
        return float(values[0])
    different, counts = np.unique(values, return_counts=True)
    return float(different[counts.argmax()])


def _one_series(points: Points, point: int, may_be_counter: bool = False) -> Advice:
    """For a point that does not fit the next."""

    def remedies() -> Iterator[Remedy]:
        if may_be_counter:
            sentence = "Set counter if these are meter readings, or else correct the stamp."
            yield Remedy("counter", [True], sentence)
        if point + 1 < len(points):
            sentence = "To pick one series, add {} to where. Or else correct the row."
            yield from telling_apart(points, point, point + 1, sentence)

    return Advice(remedies, "Correct it.")


def _given_lengths_s(points: Points) -> Floats:
    assert points.length_s is not None
    assert points.offset_s is not None
    distances_s = np.diff(points.utc_s)
    lengths_s = points.length_s
    usual_s = commonest(lengths_s[~np.isnan(lengths_s)])
    lengths_s = np.nan_to_num(lengths_s, nan=usual_s)
    slack_s = commonest(distances_s - lengths_s[:-1])
    if 0 < slack_s <= min(60, usual_s / 4) or slack_s == DAY_S <= usual_s:
        lengths_s, usual_s = lengths_s + slack_s, usual_s + slack_s  # The end is the last second.
    # Where the clocks change, the end may be written by either of them.
    for point in np.flatnonzero(np.diff(points.offset_s)):
        if abs(distances_s[point] - lengths_s[point]) % DAY_S in (HOUR_S, DAY_S - HOUR_S):
            is_hole = distances_s[point] > lengths_s[point] == lengths_s[point - 1] <= HOUR_S
            lengths_s[point] = lengths_s[point] if is_hole else distances_s[point]
    if abs(lengths_s[-1] - usual_s) % DAY_S in (HOUR_S, DAY_S - HOUR_S) and usual_s <= HOUR_S:
        lengths_s[-1] = usual_s
    lengths_s = lengths_s.round(3)
    wrong = (lengths_s <= 0) | (lengths_s > np.append(distances_s, np.inf) + 1e-3)
    if wrong.any():
        first = int(wrong.argmax())
        problem = "this interval does not end between its start and the next one."
        raise AdvisedError(points.fault(first, problem), _one_series(points, first))
    return lengths_s


def _from_stamps(points: Points, is_energy: bool, notes: Notes) -> tuple[Floats, Floats]:
    assert points.offset_s is not None
    name, is_end = points.table.path.name, points.stamp == "end"
    stamps_s = points.utc_s
    steps_s, outer_s = _steps_s(points, stamps_s)
    if np.any(np.diff(stamps_s).round(3) % steps_s):
        if (snapped_s := _without_jitter(stamps_s)) is None:
            return _uneven(points, steps_s, is_energy, notes)
        notes.warnings.append(f"The stamps of {name} stray a little, and are rounded to its step.")
        stamps_s, (steps_s, outer_s) = snapped_s, _steps_s(points, snapped_s)
    changes = np.flatnonzero(np.abs(np.diff(steps_s)) > HOUR_S * (steps_s[1:] > HOUR_S))
    if changes.size:
        point = int(changes[0]) + 1
        old, new = map(span_text, steps_s[point - 1 : point + 1])
        notes.warnings.append(f"{points.place(point)}: the step changes from {old} to {new}.")
    lengths_s = np.append(outer_s[0], steps_s) if is_end else np.append(steps_s, outer_s[1])
    step_s = outer_s[0]
    phase_s = (stamps_s[0] + points.offset_s[0]) % step_s
    if not changes.size and DAY_S % step_s == 0 and phase_s % 900:
        if is_end and step_s - phase_s in (1, 60):
            stamps_s = stamps_s + step_s - phase_s
        elif points.stamp is None:
            stamps_s = stamps_s - phase_s
            notes.warnings.append(
                f"The stamps of {name} lie {span_text(phase_s)} into intervals of "
                f"{span_text(step_s)}, and stand for those. "
                "Set stamp if they start or end their own."
            )
    elif points.stamp is None and list(points.wall_s[[0, -1]] % DAY_S) == [step_s, 0]:
        finding = (
            f"{name} starts one step after midnight and ends at midnight, but its stamps are "
            "read as starts."
        )
        notes.doubts.append(Doubt("stamp", finding, ENDS))
    return stamps_s - lengths_s * is_end, lengths_s


def _steps_s(points: Points, stamps_s: Floats) -> tuple[Floats, Floats]:
    """The step that the file has between each two neighbours, and beyond its two ends."""
    assert points.offset_s is not None
    distances_s = np.diff(stamps_s).round(3)
    firsts = np.flatnonzero(np.diff(distances_s, prepend=np.nan))
    counts = np.diff(firsts, append=len(distances_s))
    firsts = firsts[counts >= _NEW_STEP_AFTER]
    if firsts.size:
        steps_s = np.repeat(
            distances_s[firsts], np.diff(firsts[1:], prepend=0, append=len(distances_s))
        )
    else:
        steps_s = np.full(len(distances_s), commonest(distances_s))
    # A day by the local clock may have 23 or 25 hours.
    by_clock = (steps_s > HOUR_S) & (distances_s + np.diff(points.offset_s) == steps_s)
    return np.where(by_clock, distances_s, steps_s), steps_s[[0, -1]]


def _without_jitter(stamps_s: Floats) -> Floats | None:
    step_s = _ROUND_STEPS_S[np.abs(_ROUND_STEPS_S - np.median(np.diff(stamps_s))).argmin()]
    for origin_s in (0, stamps_s[0].round()):
        snapped_s: Floats = origin_s + ((stamps_s - origin_s) / step_s).round() * step_s
        if np.abs(snapped_s - stamps_s).max() <= _JITTER * step_s and np.diff(snapped_s).all():
            return snapped_s
    return None


def _uneven(
    points: Points, steps_s: Floats, is_energy: bool, notes: Notes
) -> tuple[Floats, Floats]:
    """A log of changes holds each value until the next. A few odd stamps are rather faults."""
    stamps_s = points.utc_s
    distances_s = np.diff(stamps_s).round(3)
    odd = distances_s % steps_s != 0
    if is_energy or odd.sum() <= max(2, len(odd) / 20):
        this, most = (span_text(s[odd.argmax()]) for s in (distances_s, steps_s))
        point = int(odd.argmax())
        problem = f"this stamp comes after {this}, but most after {most}."
        advice = _one_series(points, point, may_be_counter=is_energy and is_rising(points.values))
        raise AdvisedError(points.fault(point + 1, problem), advice)
    notes.warnings.append(
        f"The stamps of {points.table.path.name} are uneven, so each value holds until the next."
    )
    usual_s = np.median(distances_s).round(3)
    lengths_s = np.where(distances_s > max(SHORT_GAP_S, 3 * usual_s), usual_s, distances_s)
    if points.stamp == "end":
        return stamps_s - np.append(usual_s, lengths_s), np.append(usual_s, lengths_s)
    return stamps_s, np.append(lengths_s, usual_s)
