"""Every assumption and price of an offer, in words. Each has a title."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from flexcell.inputs.weather.pv import TILT_DEG
from flexcell.report.offer import OF_PLANS
from flexcell.scenario import Scenario
from flexcell.scenario.sources import WeatherSource
from flexcell.sizing.additions import COMPASS
from flexcell.sizing.fleet import Choice
from flexcell.sizing.savings import Savings
from flexcell.sizing.subject import Subject
from flexcell.sizing.tariffs import TODAY, data_of
from flexcell.times import YEAR_DAYS

_CHARGES = {
    "levy_per_kwh": "Levies on top: {} per kWh.",
    "standing_charge_per_day": "Standing charge: {} a day.",
    "demand_charge_per_kw": "Demand charge: {} per kW of each month's peak.",
    "wear_per_kwh": "Wear: {} per kWh discharged.",
}


def assumptions(subject: Subject, savings: Savings, choice: Choice) -> Iterator[tuple[str, str]]:
    """For the choice that is offered."""
    for name in subject.tariffs:
        title = "Today's tariff" if name == subject.today else "Tariff"
        yield title + f" {name}" * (name != TODAY), " ".join(_tariff(subject, name))
    if subject.planes:
        yield OF_PLANS[0], " ".join(_pv(subject, savings, choice))
    yield "Battery", " ".join(_battery(subject, choice))
    if planned := " ".join(_loads(subject, savings, choice)):
        yield OF_PLANS[1], planned
    if choice.battery_kwh and not (subject.scenario.cells or subject.is_shared):
        unknown = " The true load is not measured, so the existing PV must run in the outage too."
        yield (
            "Backup",
            "It needs an inverter that can run without the grid, and a transfer switch. The outage "
            "starts at any step, with the new battery as charged as it is then. The home uses "
            "power as always, but charges no car, and the reserve is used. The supply ends when "
            "the battery is empty or too weak for a step's mean load; shorter peaks are not seen."
            + unknown
            * (not subject.knows_load),
        )


def _tariff(subject: Subject, name: str) -> Iterator[str]:
    keys, currency = data_of(subject.tariffs[name]), subject.currency
    rates, clock = subject.rates(name), subject.inputs.clock
    for side, title, values in (
        ("buy", "Drawn", rates.energy_price),
        ("sell", "Fed in", rates.sell.values),
    ):
        mean = np.mean(values[clock.warmup_steps : clock.steps])
        is_file = isinstance(keys[side], dict) and "file" in keys[side]
        on_average = f", on average {mean:.4f}" * is_file
        yield f"{title}, in {currency} per kWh: {_price(keys[side])}{on_average}."
    if years := keys["sell_fixed_years"]:
        yield f"That price is fixed for {years} years, and then grows like the others."
    if fee := keys.get("network_fee"):
        quarters = ", ".join(map(str, fee.get("quarters", ())))
        other = f" in the quarters {quarters}, or else {fee.get('standard_per_kwh')}"
        yield f"Network fee on top: {_price(fee['per_kwh'])}{other * bool(quarters)}."
        if losses := fee["losses_per_kwh"]:
            yield f"Network losses on top: {losses:g}."
    for key, text in _CHARGES.items():
        if keys[key]:
            yield text.format(f"{keys[key]:g} {currency}")
    if keys["vat_pct"]:
        yield f"VAT of {keys['vat_pct']:g} % is added to each kWh drawn."


def _price(price: Any) -> str:
    if not isinstance(price, Mapping):
        return f"{price:g}"
    if "file" in price:
        scale = f" times {price['scale']:g}" * (price["scale"] != 1)
        return f"as in {Path(price['file']).name}{scale}" + f" plus {price['add']:g}" * bool(
            price["add"]
        )
    if "seasons" in price:
        return "; ".join(
            f"from {day} (month-day) {_price(x)}" for day, x in price["seasons"].items()
        )
    if all(":" in key for key in price):
        return ", ".join(f"{value:g} from {time}" for time, value in price.items())
    return "; ".join(f"on {days}s {_price(own)}" for days, own in price.items())


def _pv(subject: Subject, savings: Savings, choice: Choice) -> Iterator[str]:
    scenario, planes, inverters_kw = subject.scenario, {}, set()
    for path, (_, share) in subject.planes.items():
        home = scenario.homes[int(path[1])]
        source = home.devices("pv")[path[2:]]
        planes[f"{100 * share:.0f} % " * (share < 1) + _plane(source, scenario)] = source
        inverters_kw.add(home.inverter_kw or getattr(source, "inverter_kw", None))
    yield f"Modules: {'; '.join(planes)}."
    sources = [source for source in planes.values() if isinstance(source, WeatherSource)]
    if sources:
        site, first = scenario.weather, sources[0]
        file = first.weather or (site and site.file)
        weather = file.name if file else f"the reference year of {site and site.reference}"
        yield f"Weather: {weather}. System losses: {first.losses_pct:g} %, and no shade."
    if not subject.knows_load:
        yield "It shares the existing PV's meter and feed-in price."
    if inverter_kw := subject.given.inverter_kw:
        is_parted = inverters_kw != {inverter_kw}
        yield f"The inverter gives {inverter_kw:g} kW{', parted among the planes' * is_parted}."
    elif inverters_kw == {None}:
        yield "The inverter clips nothing."
    if (kwp := choice.pv_kwp * sum(n * count for n, count in savings.roofs)) and (
        without := savings.kpis_of(choice._replace(pv_kwp=0.0))
    ):
        made_kwh = (savings.kpis(choice)["pv_kwh"] - without["pv_kwh"]) * YEAR_DAYS / savings.days
        yield f"The yield is {made_kwh / kwp:,.0f} kWh per kWp in the first year."


def _plane(source: Any, scenario: Scenario) -> str:
    if not isinstance(source, WeatherSource):
        return f"with the profile {source.profile}"
    tilt = TILT_DEG if source.tilt_deg is None else source.tilt_deg
    if (azimuth := source.azimuth_deg) is None:
        has_file = bool(source.weather or (scenario.weather and scenario.weather.file))
        own = ", unless the weather file has a plane" * (has_file and source.tilt_deg is None)
        return f"tilted by {tilt:g}° towards the equator{own}"
    return f"tilted by {tilt:g}° towards {azimuth:g}° ({COMPASS[round(azimuth / 45) % 8]})"


def battery_text(subject: Subject) -> str:
    """What holds at every size."""
    battery = subject.read(subject.pv_kwp, subject.today).homes.battery
    owners = subject.is_sized
    ratio = _span(battery["discharge_kw"][owners] / battery["capacity_kwh"][owners])
    homes = subject.scenario.homes
    named = [homes[n] for n in subject.sized.entries or ()] if subject.sized else []
    kinds = {home.battery.losses for home in named or homes if home.battery} or {None}
    words: dict[Any, str] = {
        None: f"an efficiency of {_span(100 * battery['efficiency'][owners])} % each way",
        "typical": "the typical losses of measured systems: in the converter at part load, in "
        "the cells, and on standby",
    }
    losses = sorted({words.get(kind, "the losses that are given for it") for kind in kinds})
    return f"The battery has {ratio} kW per kWh, and {' or '.join(losses)}."


def _battery(subject: Subject, choice: Choice) -> Iterator[str]:
    yield battery_text(subject)
    battery = subject.battery_of(choice.battery_kwh)
    if (
        choice.battery_kwh
        and "reserve_kwh" in battery
        and battery["reserve_kwh"][subject.is_sized].any()
    ):
        reserve = _span(battery["reserve_kwh"][subject.is_sized])
        yield f"It keeps {reserve} kWh in reserve for an outage."
    else:
        yield "It keeps no reserve for an outage."
    yield f"Its strategy is {subject.scenario.control.strategy}."


def _loads(subject: Subject, savings: Savings, choice: Choice) -> Iterator[str]:
    homes, kpis, given = subject.scenario.homes, savings.kpis(choice), subject.given
    car_kwh, heat_kwh = (
        kpis[key] * YEAR_DAYS / savings.days for key in ("car_kwh", "heat_pump_kwh")
    )
    if car := next((home.car for home in homes if home.car), None):
        how = "from the PV surplus" if car.charging == "surplus" else "on arrival"
        how = "as planned" if subject.scenario.steers_cars else how
        power = f" at up to {car.power_kw:g} kW" if isinstance(car.power_kw, float) else ""
        times = ", at times that are drawn at random" * (car.sessions is None)
        which = "A planned car takes" if given.car_kwh else "Cars take"
        yield f"{which} {car_kwh:,.0f} kWh a year{times}. It charges {how}{power}."
    if pump := next((home.heat_pump for home in homes if home.heat_pump), None):
        which = "A planned" if given.heat_pump_kwh else "Each"
        in_all = " in all" * (len(subject.inputs.homes.names) > 1)
        yield (
            f"{which} {pump.kind}-source heat pump heats the rooms and the water, with "
            f"{heat_kwh:,.0f} kWh a year{in_all}."
        )
    if limits := [kw for home in homes if (kw := home.feed_in_limit_kw) is not None]:
        yield f"The feed-in is limited to {_span(np.array(limits))} kW."


def _span(values: Any) -> str:
    return " to ".join(dict.fromkeys(f"{end:.3g}" for end in (values.min(), values.max())))
