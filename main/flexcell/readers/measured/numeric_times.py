"""Rewrite times that are plain numbers as text, so that they are read like any other."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flexcell.readers.tables import Table
from flexcell.readers.tables.cells import Texts, filled, matching, mostly, texts
from flexcell.readers.tables.forms import Form, is_clock, is_dated, is_epoch
from flexcell.readers.tables.numeric_dates import (
    DAY_NUMBER,
    TIME_NAME,
    could_be_times,
    is_day_number,
    is_year,
    named_parts,
)
from flexcell.times import DAY_S
from flexcell_sims.arrays import Bools, Floats

_DAYS_TO_1970 = 25_569
"""Excel's number for that year's first day."""
_FRACTION = r"^(0([.,]\d+)?|1([.,]0+)?|\d([.,]\d+)?e-0\d)$"


def with_plain_times(table: Table, time_column: str | int | None) -> tuple[Table, str]:
    """And in words, what was rewritten. The first of several parts takes the text of all."""
    near = table.near_columns
    named = None if time_column is None else table.find("time_column", time_column)
    samples = [table.sample(column)[:30] for column in near]
    dated = [n for n in near if mostly(is_dated, samples[n])]
    has_clock = any(mostly(_has_clock if n in dated else is_clock, samples[n]) for n in near)
    is_numbered = named is not None and any(map(is_day_number, table.sample(named)))
    if dated and has_clock and not is_numbered:
        return table, ""
    whole = replace(table, rows=None, lines=np.arange(len(table.columns[0])))
    parts = named_parts(table.names[: len(near)])
    parts = {part: column for part, column in parts.items() if samples[column]}
    new: dict[int, Texts] = {}
    words = []
    has_date = {"year", "month", "day"} <= parts.keys()
    if not dated and has_date and mostly(is_year, samples[parts["year"]]):
        new |= _dates(whole, parts)
        words.append("year, month and day in columns of their own")
    elif not any(mostly(is_epoch, samples[n]) for n in near if n == named or not n):
        for n in near:
            name = "time" if n == named else table.names[n]
            if (n == named or not dated) and could_be_times(name, n, samples[n]):
                new[n] = _from_day_numbers(whole.cells(n))
                has_clock |= any("." in cell or "," in cell for cell in samples[n])
        words += ["Excel's day numbers"] * bool(new)
    if (new or dated) and not has_clock:
        if clocks := _clocks(whole, parts, samples, is_split=has_date and bool(new)):
            words.append("hours and minutes as numbers")
        elif clocks := _from_fractions(whole, samples, [*new, *dated]):
            words.append("times as fractions of a day")
        new |= clocks
    if not new:
        return table, ""
    columns = [new.get(n, column) for n, column in enumerate(table.columns)]
    return replace(table, columns=columns), " and ".join(words)


def _has_clock(stamp: str) -> bool:
    return ":" in stamp or is_clock(stamp)


def _whole_numbers(table: Table, column: int) -> Texts:
    """With at least two digits."""
    cells = pc.replace_substring_regex(table.cells(column), r"^(\d+)[.,]0+$", r"\1")
    return pc.if_else(matching(cells, r"^\d$"), pc.utf8_lpad(cells, 2, "0"), cells)


def _joined(table: Table, columns: list[int], parts: list[Texts], mark: str) -> dict[int, Texts]:
    """A row that has none of the parts stays empty, and a repeated header stays one."""
    text = pc.binary_join_element_wise(*parts, mark)
    first = table.cells(columns[0])
    is_blank = ~np.any([filled(part) for part in parts], axis=0)
    stays = pc.or_(pc.equal(first, table.names[columns[0]]), is_blank)
    blank = pa.repeat("", len(table))
    return dict.fromkeys(columns, blank) | {columns[0]: pc.if_else(stays, first, text)}


def _dates(table: Table, parts: dict[str, int]) -> dict[int, Texts]:
    columns = [parts[part] for part in ("year", "month", "day")]
    year, month, day = (_whole_numbers(table, column) for column in columns)
    year = pc.replace_substring_regex(year, r"^([0-6]\d)$", r"20\1")
    year = pc.replace_substring_regex(year, r"^([7-9]\d)$", r"19\1")
    encoded = month.dictionary_encode()
    names = encoded.dictionary.to_pylist()
    numbers = [Form(words={"month_name": name}).month for name in names]
    month = texts(f"{n:02}" if n else name for n, name in zip(numbers, names, strict=True))
    return _joined(table, columns, [year, month.take(encoded.indices), day], "-")


def _clocks(
    table: Table, parts: dict[str, int], samples: list[list[str]], is_split: bool
) -> dict[int, Texts]:
    """Hours without minutes are left to be read as numbered periods, if they reach 23."""

    def counts_to(part: str, most: int) -> bool:
        cells = [cell.removesuffix(".0") for cell in samples[parts[part]]] if part in parts else []
        return mostly(lambda cell: cell.isdecimal() and len(cell) < 3 and int(cell) <= most, cells)

    if not counts_to("hour", 24):
        return {}
    hour = _whole_numbers(table, parts["hour"])
    if not counts_to("minute", 60):
        if not is_split or not matching(hour, "^00$").any() or matching(hour, "^2[3-9]$").any():
            return {parts["hour"]: hour} if is_split else {}
        return _joined(table, [parts["hour"]], [hour, pc.if_else(filled(hour), "00", "")], ":")
    columns = [parts[part] for part in ("hour", "minute", "second") if counts_to(part, 60)]
    return _joined(table, columns, [_whole_numbers(table, column) for column in columns], ":")


def _from_day_numbers(cells: Texts) -> Texts:
    fits = matching(cells, DAY_NUMBER)
    times_s = _seconds(cells, fits) - _DAYS_TO_1970 * DAY_S
    text = pa.array(times_s.astype(np.int64), pa.timestamp("s")).cast(pa.string())
    return pc.if_else(fits, text, cells)


def _from_fractions(table: Table, samples: list[list[str]], dated: list[int]) -> dict[int, Texts]:
    """Those that stand just after a date, under a name that speaks of time."""
    found: dict[int, Texts] = {}
    for column, sample in enumerate(samples):
        follows = column - 1 in (*dated, *found) and column not in dated
        is_named = follows and TIME_NAME.search(table.names[column].replace("_", " "))
        if (
            is_named
            and len(set(sample)) >= min(3, len(table))
            and matching(texts(sample), _FRACTION).all()
        ):
            cells = table.cells(column)
            fits = matching(cells, _FRACTION)
            clock_s = _seconds(cells, fits).astype(np.int64)
            text = pa.array(clock_s, pa.timestamp("s")).cast(pa.string())
            text = pc.if_else(clock_s == DAY_S, "24:00:00", pc.utf8_slice_codeunits(text, 11))
            found[column] = pc.if_else(fits, text, cells)
    return found


def _seconds(cells: Texts, fits: Bools) -> Floats:
    """Few decimals cannot hold a quarter of an hour, so the roundest times that fit are meant."""
    plain = pc.replace_substring(pc.if_else(fits, cells, "0"), ",", ".")
    times_s: Floats = plain.cast(pa.float64()).to_numpy() * DAY_S
    decimals = pc.max(pc.utf8_length(pc.replace_substring_regex(plain, r"^\d*\.?", ""))).as_py()
    slack_s = max(0.51 * DAY_S / 10.0**decimals, 1)
    for step_s in (3600, 900, 300, 60):
        if np.abs((rounded_s := (times_s / step_s).round() * step_s) - times_s).max() <= slack_s:
            return rounded_s
    return times_s.round()
