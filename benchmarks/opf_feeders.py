"""Print the scores of docs/validation.md: `python -m benchmarks.opf_feeders [SEED]`.

Each home has the measured load of a London home, and may have the measured PV of a roof in
Konstanz and the charging sessions of a Norwegian car. The seed draws which, and the sizes.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandapower as pp
import pandas as pd

import flexcell
from benchmarks import SCENARIOS
from benchmarks.opf_program import Flow, Street, least_cost
from benchmarks.replays import Replay
from flexcell_sims.grid.network import by_name

DATA = SCENARIOS.parents[1] / "shared" / "data" / "street"
DAYS, EFFICIENCY, CHARGER_KW = 14, 0.95, 11.0


class Case(NamedTuple):
    network: str
    homes: int
    month: int
    prices: str
    cars: float
    """The share of the homes that have one."""
    limits: dict[str, float]
    most_kwp: float = 16.0


CASES = {
    "An overhead line in June": Case(
        "kerber_landnetz_freileitung_1", 13, 6, "flat", 0, {"vm_max_pu": 1.03}
    ),
    "A village's transformer in May": Case(
        "kerber_dorfnetz", 30, 5, "dynamic", 0.3, {"loading_pct": 20}
    ),
    "A long line in November": Case(
        "kb_extrem_landnetz_freileitung",
        26,
        11,
        "dynamic",
        0.4,
        {"vm_min_pu": 0.98, "loading_pct": 40},
    ),
    "A cable in April": Case(
        "kerber_landnetz_kabel_2",
        14,
        4,
        "night",
        0.5,
        {"vm_min_pu": 0.98, "vm_max_pu": 1.02, "loading_pct": 40},
    ),
    "A village's transformer in December": Case(
        "kerber_dorfnetz", 30, 12, "dynamic", 0.5, {"loading_pct": 12}
    ),
    "A village's transformer in January": Case(
        "kerber_dorfnetz", 30, 1, "night", 0.5, {"loading_pct": 12}, most_kwp=4
    ),
    "A cable in December": Case(
        "kerber_landnetz_kabel_2", 14, 12, "night", 0.6, {"vm_min_pu": 0.987}, most_kwp=4
    ),
    "The same transformer in January, with large PV": Case(
        "kerber_dorfnetz", 30, 1, "night", 0.5, {"loading_pct": 15}
    ),
}
_FREE = "`price` without limits"
CONTROLS = {
    "`price`, with foresight": {"strategy": "price", "forecast": "perfect"},
    "`opf`, with foresight": {"strategy": "opf", "forecast": "perfect"},
    _FREE: {"strategy": "price"},
    "`price`": {"strategy": "price"},
    "`opf`": {"strategy": "opf"},
}


def street_of(case: Case, seed: int) -> Street:
    rng, hours = np.random.default_rng([seed, case.homes]), 24 * DAYS

    def hourly(name: str, year: int, ending: str) -> Any:
        table = pd.read_csv(DATA / name, index_col="time", parse_dates=True).filter(like=ending)
        return table[f"{year}-{case.month:02}-01" :].resample("1h").mean()[:hours].to_numpy().T

    loads, roofs = (
        hourly("homes_london_2013.csv", 2013, "load"),
        hourly("homes_konstanz_2016.csv", 2016, "pv"),
    )
    load_kw = np.array(
        [np.roll(rng.choice(loads), 24 * rng.integers(DAYS)) for _ in range(case.homes)]
    )
    roofs = (
        roofs
        / pd.read_csv(DATA / "homes_konstanz_2016.csv").filter(like="pv").max().to_numpy()[:, None]
    )
    pv_kw = rng.choice(roofs, case.homes)
    kwp = rng.uniform(case.most_kwp / 4, case.most_kwp, case.homes)
    pv_kw *= (kwp * (rng.random(case.homes) < 0.8))[:, None]
    capacity_kwh = rng.uniform(5, 15, case.homes).round(1) * (rng.random(case.homes) < 0.7)
    spot = hourly("prices_de_lu_2024.csv", 2024, "price")[0] / 1000
    night = np.where(np.arange(hours) % 24 < 4, 0.15, 0.35)
    buy = {"flat": 0.33 + 0 * spot, "dynamic": spot + 0.22, "night": night}[case.prices]
    cars = np.flatnonzero(rng.random(case.homes) < case.cars)
    batteries = capacity_kwh, capacity_kwh / 2, EFFICIENCY
    prices = buy, np.minimum(0.08, buy), case.prices != "flat"
    return Street(
        load_kw, pv_kw.clip(0), *batteries, CHARGER_KW, _sessions(cars, case, rng), *prices
    )


def _sessions(homes: Any, case: Case, rng: Any) -> list[tuple[int, int, int, float]]:
    """Stays within the run, in whole hours. They are long enough for half the charger's power."""
    table = pd.read_csv(DATA / "ev_sessions_norway.csv", parse_dates=["plug_in", "plug_out"])
    start, hour = pd.Timestamp(2020, case.month, 1), pd.Timedelta(hours=1)
    table = table.assign(
        first=(table.plug_in - start) // hour + 1, end=(table.plug_out - start) // hour
    )
    fits = table.energy_kwh <= (table.end - table["first"]) * CHARGER_KW / 2
    table = table[fits & (table["first"] >= 0) & (table.end < 24 * DAYS) & (table.shared == 0)]
    last_end = table.groupby("user").end.cummax().groupby(table.user).shift(fill_value=0)
    table = table[table["first"] >= last_end]
    users = rng.permutation(table.user.value_counts().index[:30].sort_values())
    return [
        (int(home), int(first), int(end), float(kwh))
        for home, user in zip(homes, users, strict=False)
        for first, end, kwh in table[table.user == user][["first", "end", "energy_kwh"]].to_numpy()
    ]


def scenario_of(case: Case, street: Street, folder: Path) -> tuple[dict[str, Any], Any]:
    """With its network. Its files go into `folder`."""
    times = pd.date_range("2024-01-01", periods=24 * DAYS, freq="1h", tz="UTC", name="time")
    columns = {"buy": street.buy, "sell": street.sell}
    columns |= {
        f"{key}{n}": kw
        for key, of_all in (("load", street.load_kw), ("pv", street.pv_kw))
        for n, kw in enumerate(of_all)
    }
    table = pd.DataFrame(columns, times)
    pd.concat([table, table[:48].shift(DAYS, "D")]).to_csv(file := str(folder / "series.csv"))
    rows = [(f"h{n}", times[first], times[end], kwh) for n, first, end, kwh in street.sessions]
    stays = pd.DataFrame(rows, columns=["user", "plug_in", "plug_out", "energy_kwh"])
    stays.to_csv(folder / "sessions.csv", index=False)
    homes = []
    for n, kwh in enumerate(street.capacity_kwh.tolist()):
        home: dict[str, Any] = {"name": f"h{n}"}
        for key in ("load", "pv") if street.pv_kw[n].any() else ("load",):
            home[key] = {"file": file, "column": f"{key}{n}", "unit": "kW"}
        if kwh:
            home["battery"] = {"capacity_kwh": kwh, "power_kw": kwh / 2, "efficiency": EFFICIENCY}
        if f"h{n}" in set(stays.user):
            sessions = {"file": str(folder / "sessions.csv"), "where": f"user=h{n}"}
            home["car"] = {"power_kw": CHARGER_KW, "sessions": sessions}
        homes.append(home)
    net = by_name(case.network)
    pp.to_json(net, str(folder / "grid.json"))
    limits = {"vm_min_pu": 0.9, "vm_max_pu": 1.1, "loading_pct": 100.0} | case.limits
    grid = {"file": str(folder / "grid.json"), "keep_loads": False, "limits": limits}
    tariff = {side: {"file": file, "column": side, "unit": "EUR/kWh"} for side in ("buy", "sell")}
    tariff["buy"]["published"] = "13:00"
    keys = {"start": "2024-01-01 00:00", "duration": f"{DAYS}d", "step": "1h", "homes": homes}
    return keys | {"tariff": tariff, "grid": grid | {"measures": {"envelopes": True}}}, net


def scores(case: Case, seed: int) -> list[str]:
    """The gain, each control's share of it, and the hours in which `opf` breaks a limit in runpp.

    Charge that a car lacks at its departure counts at the highest price.
    """
    street, runs = street_of(case, seed), {}
    with TemporaryDirectory() as folder:
        scenario, net = scenario_of(case, street, Path(folder))
        for number, (label, own) in enumerate({"": {}, **CONTROLS}.items()):
            control = own and own | {"grid_charging": street.from_grid}
            out = Path(folder, str(number))
            keys: dict[str, Any] = {"grid.measures": {}} if label == _FREE else {}
            result = flexcell.run(
                scenario | {"control": control}, out, overrides=keys, report=False
            )
            cost = result.kpis["cost"] + result.kpis.get("car_unmet_kwh", 0) * street.buy.max()
            runs[label] = cost, result.homes.net_kw.to_numpy().reshape(-1, case.homes)
        assert result.placement is not None
        buses, limits = result.placement.bus, scenario["grid"]["limits"]
    gain = runs[""][0] - least_cost(street, Flow(net, buses, limits))
    replay = Replay(net, buses, limits)
    broken = sum(not replay.keeps_limits(kw) for n in CONTROLS if "opf" in n for kw in runs[n][1])
    shares = (f"{(runs[''][0] - runs[label][0]) / gain:.3f}" for label in CONTROLS)
    return [f"{gain:.0f} EUR", *shares, str(broken)]


def main(seed: int = 0) -> None:
    print(
        f"| feeder | gain | {' | '.join(CONTROLS)} | broken |\n|---|{'--:|' * (len(CONTROLS) + 2)}"
    )
    for label, case in CASES.items():
        print(f"| {label} | {' | '.join(scores(case, seed))} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
