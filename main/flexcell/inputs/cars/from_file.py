"""The sessions that a file gives an entry's cars in this run, and the warnings about them."""

import numpy as np

from flexcell.errors import listed
from flexcell.inputs.cars.calendar import local_days, on_days
from flexcell.inputs.cars.measured import Measured, read_sessions
from flexcell.inputs.cars.sessions import ROUNDING_KWH, Sessions, joined, span_s
from flexcell.inputs.clock import Clock
from flexcell.inputs.findings import Findings
from flexcell.inputs.sources import Sources
from flexcell.readers.measured.zones import Zone
from flexcell.scenario.cars import SessionsFile
from flexcell.scenario.sources import FileSource
from flexcell_sims.arrays import Bools, Floats, Ints

_LONGEST_PAUSE_DAYS = 14
"""A record that leaves out more of the run is too short, rather than its car unused."""


def read_file(source: SessionsFile, homes: Bools, sources: Sources, findings: Findings) -> Measured:
    """`homes` says which of the entry's have a car."""
    file = FileSource.model_construct(file=source.file, sheet=source.sheet, table=source.table)
    table = sources.table(file)
    return read_sessions(table, source, homes, sources.clock.timezone, findings.warnings.append)


def on_clock(
    measured: Measured, source: SessionsFile, owners: Ints, names: list[str], clock: Clock
) -> tuple[Sessions, list[str]]:
    """For each owner, the sessions of its user. Without `by`, all have those of the one user."""
    everyone, _, zone = measured
    run_s, seen_s = span_s(clock), span_s(clock, with_horizon=True)
    first, last, last_seen = local_days(
        np.array([run_s[0], run_s[1] - 1, seen_s[1]]), zone
    ).tolist()
    users = (owners * (source.by is not None)).tolist()
    records, found, lacks = {}, {}, {}
    for user in set(users):
        records[user] = everyone.take(np.arange(*np.searchsorted(everyone.cars, [user, user + 1])))
        own, days = on_days(
            records[user], np.arange(first, last + 1), last_seen, source.align, zone
        )
        found[user] = own.take(own.touching(*seen_s))
        if not own.touching(*run_s).any():
            lacks[user] = "no session in the run"
        elif days > _LONGEST_PAUSE_DAYS:
            lacks[user] = "sessions for only part of the run"
    warnings = []
    for lack in sorted(set(lacks.values())):
        cars = [car for car, user in enumerate(users) if lacks.get(user) == lack]
        advice = _advice(records[users[cars[0]]], names[cars[0]], source, zone)
        warnings.append(
            f"{source.file.name} has {lack} for {listed(names[c] for c in cars)}.{advice}"
        )
    parts = [found[user]._replace(cars=found[user].cars - user + n) for n, user in enumerate(users)]
    return joined(parts), warnings


def _advice(record: Sessions, name: str, source: SessionsFile, zone: Zone) -> str:
    if not len(record.cars):
        return ""
    ends_s = np.array([record.plug_in_s[0], record.plug_out_s[-1]])
    first, last = local_days(ends_s, zone).astype("datetime64[D]")
    remedy = "Move the run" + ", or add align: weekday to use another year's" * (not source.align)
    return f" Those of {name} lie between {first} and {last}. {remedy}."


def excess_warnings(
    found: Sessions, power_kw: Floats, source: SessionsFile, names: list[str], clock: Clock
) -> list[str]:
    found = found.take(found.touching(*span_s(clock)))
    excess_kwh = found.energy_kwh - found.reach_kwh(power_kw)
    if not (count := int(np.sum(excess_kwh > ROUNDING_KWH))):
        return []
    car, plug_in_s, plug_out_s, energy_kwh = (column[excess_kwh.argmax()] for column in found)
    return [
        f"{count:,} {'session' if count == 1 else 'sessions'} of {source.file.name} cannot be "
        f"filled, and {excess_kwh.clip(0).sum():,.2f} kWh count in car_unmet_kwh. The car of "
        f"{names[int(car)]} asks {energy_kwh:g} kWh from {clock.text(plug_in_s)}, which takes "
        f"{energy_kwh * 3600 / (plug_out_s - plug_in_s):.2f} kW. Check its power_kw."
    ]
