"""Refill InfluxDB from a run folder, with the very points that the collector writes."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import pandas as pd

from flexcell.errors import RunError
from flexcell.results.settings import Settings
from flexcell.results.stored import StoredRun
from flexcell.results.system import Measurement
from flexcell.results.tables import OF_SYSTEMS
from flexcell.scenario.limits import Limits
from flexcell.wiring.collector import PHASE_VOLTS, Influx
from flexcell.wiring.grid import LIMITS, branch_entities, bus_entities
from flexcell_sims import devices
from flexcell_sims.collector.database import Database, DatabaseError
from flexcell_sims.collector.model import Encoder, progress
from flexcell_sims.devices import ALL_HOMES
from flexcell_sims.meter import EMISSIONS, PER_HOME


def export(result: StoredRun, url: str | Influx) -> int:
    """Write all points, and say how many lines that took. A second export changes nothing."""
    influx = Influx.at(url, result.summary["run_id"]) if isinstance(url, str) else url
    lines = _lines(result, Encoder(influx.run))
    if influx.first_step:
        settings = Settings(result.path)
        first_s = settings.start_s + influx.first_step * settings.step_s
        lines = (line for line in lines if int(line.rpartition(" ")[2]) >= first_s)
    try:
        with Database(influx.url, influx.bucket) as database:
            return database.write(lines)
    except DatabaseError as error:
        raise RunError(
            f"InfluxDB at {influx.url} {error}. Export again once it is ready."
        ) from None


def _lines(result: StoredRun, encoder: Encoder) -> Iterator[str]:
    """Part by part, so that memory stays flat. A part holds whole steps."""
    settings = Settings(result.path)
    start_s, step_s = settings.start_s, settings.step_s
    power_factor = result.ratings.set_index("home").power_factor
    table = partial(_table_lines, encoder)
    of_homes: dict[str, list[str]] = {"meter": list(PER_HOME)}
    for device in devices.DEVICES:
        of_homes.setdefault(device.simulator, []).extend(device.columns)
    reactive = [name for name in devices.REACTIVE if name in result.total]
    total_kvar = []
    for part in result.parts("homes"):
        names = part.home.unique().tolist()
        if all(name in part for name in reactive):
            powers = {name: part[name].to_numpy().reshape(-1, len(names)) for name in reactive}
            q_kvar = devices.q_kvar(powers, devices.kvar_per_kw(power_factor[names].to_numpy()))
            part["q_kvar"] = q_kvar.ravel()
            total_kvar += q_kvar.sum(axis=-1).tolist()
        for measurement, fields in of_homes.items():
            yield from table(measurement, names, part.filter(["time", *fields]))
    for part in result.parts("total"):
        if len(power_factor):
            if "q_kvar" not in part:
                part["q_kvar"] = pd.Series(total_kvar[: len(part)], dtype=float)
                del total_kvar[: len(part)]
            sums = part.set_index("time").add_prefix("total_").reset_index()
            yield from table("meter", [ALL_HOMES], sums)
    for part in result.parts("carbon", ["time", *EMISSIONS]):
        yield from table("meter", [ALL_HOMES], part)
    for part in result.parts("plans"):
        yield from table("optimizer", part.home.unique().tolist(), part)
    for part in result.parts("home_limits"):
        yield from table("operator", part.home.unique().tolist(), part)
    for part in result.parts("congestion"):
        yield from table("opf", part.home.unique().tolist(), part)
    for part in result.parts("messages"):
        yield from table("channel", [ALL_HOMES], part)
    for part in result.parts("home_messages"):
        yield from table("channel", part.home.unique().tolist(), part)
    for part in result.parts("coordination"):
        yield from table("coordinator", [ALL_HOMES], part)
    yield from _grid_lines(result, settings, encoder)
    for own in OF_SYSTEMS:
        if own.measurement:
            for part in result.parts(own.name):
                yield from _system_lines(encoder, own.measurement, part)
    for part in result.parts("signals"):
        for time_s, row in zip(_times_s(part), part.to_dict("records"), strict=True):
            value = row["text"] if isinstance(row["text"], str) else row["value"]
            yield from encoder.point(row["simulator"], row["entity"], time_s, {row["field"]: value})
    # A step's progress comes last, and so tells that the step is whole.
    for part in result.parts("total", ["time"]):
        for time_s in _times_s(part):
            tick = (time_s - start_s) // step_s
            done = progress(start_s, step_s, result.summary["steps_planned"], tick)
            yield from encoder.point("progress", "run", time_s, done)


def _grid_lines(result: StoredRun, settings: Settings, encoder: Encoder) -> Iterator[str]:
    table = partial(_table_lines, encoder, "grid")
    for part in result.parts("grid"):
        yield from table(["grid"], part)
        if "buses_violated" in part:
            limits = Limits.model_construct(**settings.scenario["grid"].get("limits", {}))
            yield from table([LIMITS], part[["time"]].assign(**limits.in_force))
    rated_v = _rated_v(result)
    for part in result.parts("buses"):
        for field, column in PHASE_VOLTS.items():
            if column in part and rated_v is not None:
                part[field] = part[column] * part.bus.map(rated_v)
        yield from table(bus_entities(part.bus.unique()), part)
    for part in result.parts("branches"):
        labels = ["element", "index"]
        entities = branch_entities(part[labels].drop_duplicates().to_numpy())
        yield from table(entities, part.drop(columns=labels))
    for part in result.parts("taps"):
        entities = branch_entities(("trafo", index) for index in part["index"].unique())
        yield from table(entities, part.drop(columns="index"))


def _rated_v(result: StoredRun) -> "pd.Series[float] | None":
    """By bus, from a phase to the neutral. An early release's folder has no table `network`."""
    if (network := result.network) is None:
        return None
    return network[network.element == "bus"].set_index("index").vn_kv * (1000 / math.sqrt(3))


def _system_lines(encoder: Encoder, measurement: Measurement, part: pd.DataFrame) -> Iterator[str]:
    labels = part[list(measurement.entity)]
    fields = part.drop(columns=[*measurement.entity, *measurement.left_out])
    for column, choices in measurement.numbered.items():
        fields[column] = fields[column].map(choices.index)
    if measurement.is_events:
        events = fields.assign(entity=labels.agg("/".join, axis=1), after_s=_times_s(part))
        rows: Any = events.drop(columns="time").to_dict("records")
        return encoder.events(measurement.name, 0, rows)
    if not measurement.entity:
        return _table_lines(encoder, measurement.name, [measurement.name], fields)
    entities = labels.drop_duplicates().agg("/".join, axis=1).tolist()
    return _table_lines(encoder, measurement.name, entities, fields)


def _table_lines(
    encoder: Encoder, measurement: str, entities: Sequence[str], part: pd.DataFrame
) -> Iterator[str]:
    times_s = _times_s(part)[:: len(entities)]
    numbers = part.drop(columns=["time", "home", "bus"], errors="ignore")
    return encoder.table(measurement, entities, times_s, {str(k): v for k, v in numbers.items()})


def _times_s(part: pd.DataFrame) -> list[int]:
    return list(part.time.dt.as_unit("s").astype("int64").tolist())
