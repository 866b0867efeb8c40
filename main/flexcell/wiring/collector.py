"""Send all that is recorded to InfluxDB too, with the meters' readings."""

import os
from dataclasses import dataclass, replace
from typing import Any, Self
from urllib.parse import urlsplit

from flexcell.errors import InputError
from flexcell.inputs import Inputs
from flexcell.wiring.blueprint import Blueprint, Signal
from flexcell.wiring.homes import Fleet
from flexcell_sims.collector import DEFAULT_BUCKET
from flexcell_sims.devices import ALL_HOMES, POWERS
from flexcell_sims.meter import MEASURED, PER_HOME

PHASE_VOLTS = {f"voltage_{phase}_v": f"vm_{phase}_pu" for phase in "abc"}
"""The fields of a bus that only InfluxDB has, each with the column that it is made from."""


@dataclass(frozen=True)
class Influx:
    """Where a run's points go. The credentials stay in the environment."""

    url: str
    bucket: str
    run: str
    first_step: int = 0
    """It has the earlier ones already."""

    @classmethod
    def at(cls, url: str, run: str) -> Self:
        bucket = os.environ.get("INFLUX_BUCKET") or DEFAULT_BUCKET
        return cls(server_url("--influx", url, 8086), bucket, run)


def server_url(option: str, url: str, usual_port: int) -> str:
    """`url` without a final slash. A refusal does not repeat it, since it may hold a secret."""
    try:
        parts = urlsplit(url)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or not url.isprintable() or set(url) & set("@?# "):
        raise InputError(
            f"{option}: is not a server's plain URL. Write it like http://127.0.0.1:{usual_port}, "
            "and keep credentials in the environment."
        )
    return url.rstrip("/")


def wire_collector(
    blueprint: Blueprint, inputs: Inputs, fleet: Fleet | None, influx: Influx
) -> None:
    signals = {name: signal for name, signal in blueprint.signals.items() if signal.entities}
    signals |= _meters(fleet) if fleet else {}
    if inputs.carbon:
        signals["meter.emissions"] = _emissions(blueprint, inputs, fleet)
    in_pu = {field: signals.get(f"bus_{own}") for field, own in PHASE_VOLTS.items()}
    in_volts = {f"grid.{field}": replace(s, field=field) for field, s in in_pu.items() if s}
    signals |= in_volts
    channels: dict[str, dict[str, Any]] = {
        name: {
            "measurement": signal.measurement or signal.part.simulator,
            "entities": signal.entities,
            "field": signal.field,
            "lead_steps": signal.lead_steps,
            "is_events": signal.is_events,
        }
        for name, signal in signals.items()
    }
    for name in in_volts:
        assert inputs.network
        channels[name]["scale"] = inputs.network.layout.rated_v.tolist()
    recorded = inputs.recorded
    for name in [name for name, signal in signals.items() if signal.entities is inputs.homes.names]:
        field = str(signals[name].field)
        if not (
            recorded.has_reactive(blueprint.signals) if field == "q_kvar" else recorded.of([field])
        ):
            del signals[name], channels[name]
        elif not isinstance(recorded.homes, slice):
            channels[name] |= {"entities": recorded.names, "members": recorded.homes.tolist()}
    collector = blueprint.add(
        "collector",
        "DatabaseCollector",
        **vars(influx),
        start_s=inputs.clock.counted().start_s,
        steps=inputs.clock.counted().steps,
        warmup_steps=inputs.clock.warmup_steps,
        channels=channels,
    )
    blueprint.connect_signals(signals, collector)


def _emissions(blueprint: Blueprint, inputs: Inputs, fleet: Fleet | None) -> Signal:
    assert inputs.carbon
    sites: dict[str, list[int]] = {}
    for site in inputs.sites:
        sites.setdefault(site.simulator, []).append(site.member)
    params = {"carbon_g_per_kwh": inputs.carbon.values, "sites": sites}
    if fleet:
        fleet.measure(meter := fleet.add("meter", "CarbonMeter", **params), POWERS)
    else:
        meter = blueprint.add("meter", "CarbonMeter", **params)
    for simulator in sites:
        blueprint.connect(blueprint.outlets[simulator], meter, ("net_kw", "sites_kw"))
    return Signal(meter, "emissions", [ALL_HOMES], None)


def _meters(fleet: Fleet) -> dict[str, Signal]:
    homes = fleet.inputs.homes
    meter = fleet.add("meter", "Meter", power_factor=homes.power_factor)
    columns = [name for name in MEASURED if name in fleet.blueprint.signals]
    fleet.measure(meter, columns)
    sums = [f"total_{name}" for name in (*columns, *PER_HOME)]
    return {
        f"meter.{attr}": Signal(meter, attr, homes.names if attr in PER_HOME else [ALL_HOMES], attr)
        for attr in (*PER_HOME, *sums)
    }
