"""A year's saving with `losses`, beside bslib's model of the same laboratory-measured systems.

The homes are three in Konstanz and five in Fontana, which buy at 0.35 and sell at 0.08. bslib runs
in steps of five minutes, and its PV inverter's output is flexcell's PV.
"""

from collections.abc import Iterator
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from bslib import bslib

import flexcell
from benchmarks import SCENARIOS
from benchmarks.comparison import Comparison, Side
from flexcell_sims.arrays import Floats

DATA = SCENARIOS.parents[1] / "shared" / "data"
HOMES = {
    **{
        f"Konstanz {n}": ("street/homes_konstanz_2016.csv", f"{n}_{{}}_kw")
        for n in ("r1", "r3", "r4")
    },
    **{f"Fontana {n}": ("five_homes.csv", f"{{}}_{n}") for n in range(1, 6)},
}
SYSTEMS = ("S2", "S3", "S4")
BUY, SELL = 0.35, 0.08
PARTS_OF_AN_HOUR = 12
"""In longer steps, bslib leaves charge in a DC-coupled battery that it could not give in full."""


def compare() -> Iterator[Comparison]:
    for home in HOMES if DATA.exists() else ():
        load_kw, pv_kw = measured(home)
        for system in SYSTEMS:
            theirs, ac_kw = by_bslib(system, load_kw, pv_kw)
            (ours,) = savings(load_kw, ac_kw, [battery_of(system)])
            yield Comparison(Side(f"{home}, {system}: saving", ours), Side("bslib", theirs), "€")
        for system in SYSTEMS:
            size = {key: kw for key, kw in battery_of(system).items() if key != "losses"}
            losses = ["typical", *(scaled(other, size) for other in SYSTEMS)]
            typical, *others = savings(load_kw, pv_kw, [size | {"losses": own} for own in losses])
            side = Side(f"{home}, typical at the size of {system}", typical)
            yield Comparison(side, Side("the worst system", min(others)), "€")
            yield Comparison(side, Side("the best system", max(others)), "€")


def measured(home: str) -> tuple[Floats, Floats]:
    file, column = HOMES[home]
    table = pd.read_csv(DATA / file)[[column.format("load"), column.format("pv")]].dropna()
    return table.iloc[:, 0].to_numpy(), table.iloc[:, 1].to_numpy()


def battery_of(system: str) -> dict[str, Any]:
    """Its keys, from bslib's table."""
    row = bslib.load_parameters(system)
    source = "AC" if row["Type"] == "AC" else "PV"
    losses: dict[str, Any] = {
        "charge_w": [row[f"{source}2BAT_{term}_in"] for term in "ab"]
        + [row["AC2BAT_c_in"] if source == "AC" else 0],
        "discharge_w": [row[f"BAT2AC_{term}_out"] for term in "abc"],
        "cells_round_trip": row["eta_BAT"] / 100,
        "standby_w": np.nansum([row["P_SYS_SOC1_AC"], row["P_SYS_SOC1_DC"]]).item(),
        "empty_standby_w": row["P_SYS_SOC0_AC"] + row["P_SYS_SOC0_DC"],
        "coupling": row["Type"].lower(),
    }
    for key in ("standby_w", "empty_standby_w"):  # Its meter draws this at all times.
        losses[key] += row["P_PERI_AC"]
    for key in ("charge_w", "discharge_w"):
        losses[key][2] += row["P_PERI_AC"]
    powers = {"charge_kw": row[f"P_{source}2BAT_in"], "discharge_kw": row["P_BAT2AC_out"]}
    return {"capacity_kwh": row["E_BAT"], "losses": losses} | {
        k: w / 1000 for k, w in powers.items()
    }


def scaled(system: str, size: dict[str, Any]) -> dict[str, Any]:
    """Its losses at another power."""
    battery = battery_of(system)
    for way in ("charge", "discharge"):
        a, b, c = battery["losses"][f"{way}_w"]
        factor = size[f"{way}_kw"] / battery[f"{way}_kw"]
        battery["losses"][f"{way}_w"] = [a * factor, b * factor, c]
    return dict(battery["losses"])


def savings(load_kw: Floats, pv_kw: Floats, batteries: list[dict[str, Any]]) -> list[float]:
    """Of each battery, in hourly steps under `self_consumption`."""
    with TemporaryDirectory() as folder:
        times = pd.date_range("2025-01-01", periods=len(load_kw), freq="h", tz="UTC", name="time")
        pd.DataFrame({"load": load_kw, "pv": pv_kw}, times).to_csv(file := f"{folder}/home.csv")
        series = {key: {"file": file, "column": key, "unit": "kW"} for key in ("load", "pv")}
        homes = [{"name": f"h{n}", "battery": own, **series} for n, own in enumerate(batteries)]
        period = {"start": "2025-01-01 00:00", "step": "1h", "duration": f"{len(times)}h"}
        keys = {"homes": homes, "tariff": {"buy": BUY, "sell": SELL}, "timezone": "UTC"}
        with flexcell.Simulation(period | keys, tables=False) as simulation:
            simulation.run()
            kpis = simulation.kpis
    return [kpis["bills_without_battery"][home] - cost for home, cost in kpis["bills"].items()]


def by_bslib(system: str, load_kw: Floats, pv_kw: Floats) -> tuple[float, Floats]:
    """The saving, and the PV's output: bslib's DC input less the inverter's loss."""
    row, soc, net_w = bslib.load_parameters(system), 0.0, []
    is_ac, step_s, ac_w = row["Type"] == "AC", 3600 / PARTS_OF_AN_HOUR, 1000 * pv_kw
    model = (bslib.ACBatMod if is_ac else bslib.DCBatMod)(system)
    for load_w, pv_w in np.repeat(
        1000 * np.transpose([load_kw, pv_kw]), PARTS_OF_AN_HOUR, 0
    ).tolist():
        if is_ac:
            battery_w, _, soc = model.simulate(p_load=pv_w - load_w, soc=soc, dt=step_s)
            given_w = pv_w - battery_w
        else:
            given_w, _, soc = model.simulation(p_load=load_w, p_pv=pv_w, soc=soc, dt=step_s)
        net_w.append(load_w + row["P_PERI_AC"] - given_w)
    if not is_ac:
        share = np.minimum(ac_w / row["P_PV2AC_in"], 1)
        loss_w = np.polyval([row[f"PV2AC_{term}_in"] for term in "abc"], share)
        ac_w = np.maximum(share * row["P_PV2AC_in"] - loss_w, 0)
    with_battery = _bill(np.array(net_w) / 1000) / PARTS_OF_AN_HOUR
    return _bill(load_kw - ac_w / 1000) - with_battery, ac_w / 1000


def _bill(net_kw: Floats) -> float:
    return float(np.sum(net_kw * np.where(net_kw > 0, BUY, SELL)))
