"""How one file is understood, outside any scenario."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from flexcell.errors import InputError, KeyProblemError, flag_of
from flexcell.inputs.inspection.found import NO_ZONE, Inspection, gap_warnings, utc_text
from flexcell.inputs.inspection.grid import of_grid
from flexcell.inputs.inspection.weather import of_weather
from flexcell.readers.grids import is_grid
from flexcell.readers.measured import Reading, doubts, read_series
from flexcell.readers.tables import read_table
from flexcell.readers.weather import holds_weather
from flexcell.scenario.section import problems_in
from flexcell.scenario.sources import FileSource
from flexcell.textfile import MOST_DATA_MB, read_bytes
from flexcell.times import span_text

__all__ = ["Inspection", "inspect_file", "worded"]


def inspect_file(path: Path, keys: Mapping[str, Any]) -> Inspection:
    """`keys` are those of a file source, for weather its site, or a grid's `customers`.

    Raises `InputError`.
    """
    if path.is_dir():
        remedy = "Give one of its files, or for a community's meter files use flexcell init."
        raise InputError(f"{path}: is a folder. {remedy}")
    data = read_bytes(path, MOST_DATA_MB)
    try:
        if "customers" in keys:
            return of_grid(path, data, keys)
        if keys.keys() & {"latitude", "longitude"} or (
            keys.get("column") is None and holds_weather(data)
        ):
            return of_weather(path, data, keys)
        source = FileSource.model_validate({"file": path, **keys})
        if source.column is None and is_grid(path, data):
            return of_grid(path, data, keys)
        reading = read_series(read_table(path, data, source.sheet, source.table), source, "UTC")
    except ValidationError as error:
        raise InputError(*(worded(problem, path) for problem in problems_in(error))) from None
    except KeyProblemError as problem:
        raise InputError(worded(problem, path)) from None
    return _of_series(reading, {"file": str(path), **keys})


def worded(problem: KeyProblemError, path: Path) -> str:
    if problem.subject == ("file",):
        place = problem.text.removeprefix("fails at ")
        return place if place != problem.text else f"{path}: {place}"
    if problem.subject:
        return f"{path}: {flag_of(problem.subject[0])} {problem.text}"
    return f"{path}: the source {problem.text} Each key is a flag here, such as --unit."


def _of_series(reading: Reading, source: dict[str, Any]) -> Inspection:
    series, unit = reading.series, reading.unit
    facts, warnings = dict(reading.notes.facts), list(reading.notes.warnings)
    starts_s, lengths_s, step_s = series.edges_s[:-1], series.lengths_s, series.step_s
    counts = np.maximum((lengths_s / step_s).round(), 1) if step_s else np.ones(len(lengths_s))
    figures: dict[str, Any] = {
        "first_start_utc": utc_text(starts_s[0]),
        "last_start_utc": utc_text(starts_s[-1] + (counts[-1] - 1) * (step_s or 0)),
        "step_s": step_s and (int(step_s) if step_s % 1 == 0 else step_s),
        "n_intervals": int(counts.sum()) if step_s else None,
        "n_missing": int(counts[~series.known].sum()),
        "unit": unit.name,
        **reading.counts,
    }
    if reading.counts:
        figures["last_reading_utc"] = utc_text(series.edges_s[-1])
    facts["Period"] = f"{figures['first_start_utc']} to {utc_text(series.edges_s[-1])}"
    even = f"{figures['n_intervals']:,} of {span_text(step_s)}" if step_s else "uneven"
    facts["Intervals"] = f"{even}, {figures['n_missing']:,} missing"
    low, high = float(np.nanmin(series.values)), float(np.nanmax(series.values))
    if unit.kind == "price":
        figures |= {"mean_price": series.mean(), "min_price": low, "max_price": high}
        facts["Price"] = f"{low:g} to {high:g}, and {series.mean():g} on average"
    elif unit.kind == "intensity":
        figures |= {"mean_g_per_kwh": series.mean(), "min_g_per_kwh": low, "max_g_per_kwh": high}
        facts["Intensity"] = f"{low:g} to {high:g} g/kWh, and {series.mean():g} on average"
    else:
        peak_at = utc_text(starts_s[np.nanargmax(series.values)])
        total_kwh = float(np.nansum(series.values * lengths_s) / 3600)
        figures |= {"total_kwh": total_kwh, "peak_kw": high, "peak_start_utc": peak_at}
        facts |= {"Energy": f"{total_kwh:,.3f} kWh", "Peak": f"{high:,.3f} kW at {peak_at}"}
        warnings += doubts.of_size(high, series.name, unit.name)
        if low < 0:
            remedy = "Change negative" if high <= 0 else "If they flow the other way, set clip"
            warnings.append(f"A run refuses values such as {low:g} kW. {remedy}.")
    warnings += gap_warnings(series, source)
    has_advice = any(doubt.key == "timezone" for doubt in reading.notes.doubts)
    if reading.zone == "UTC" and "timezone" not in source and not has_advice:
        warnings.append(NO_ZONE)
    if reading.zone:
        source["timezone"] = reading.zone
    if reading.column is not None:
        source["column"] = reading.column
    return Inspection(facts, figures, source, warnings)
