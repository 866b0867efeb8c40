"""Print the bills of docs/validation.md: `python -m benchmarks.measured_tariffs HOMES PRICES`.

HOMES is the file of `measured_homes`. PRICES has the day-ahead price per MWh for each hour of 2024
in its second column.

Each season has six weeks, and each home a battery of 10 kWh and 5 kW. The day-ahead prices are
those from 27 October on.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

import flexcell

SEASONS = {"autumn": 30, "winter": 122, "spring": 212, "summer": 310}
"""The day of the homes' file on which each starts."""
DAYS, FIRST_PRICE_DAY = 42, 300
TIME_OF_USE = {"00:00": 0.28, "06:00": 0.34, "17:00": 0.42, "21:00": 0.32}
TARIFFS = ("flat", "time of use", "dynamic", "dynamic, not published")


def study(homes: Path, prices: Path, season: str, tariff: str, folder: Path) -> dict[str, Any]:
    """Under `price`. A dynamic tariff gets its file in `folder`, and allows grid charging."""
    start = pd.Timestamp("2016-08-01", tz="UTC") + pd.Timedelta(days=SEASONS[season])
    buy: Any = 0.33 if tariff == "flat" else TIME_OF_USE
    if is_dynamic := tariff.startswith("dynamic"):
        per_mwh = pd.read_csv(prices).iloc[24 * FIRST_PRICE_DAY :, 1]
        times = pd.date_range(start, periods=len(per_mwh), freq="h", name="time")
        per_mwh.set_axis(times).to_csv(folder / "prices.csv")
        buy = {"file": folder / "prices.csv", "unit": "EUR/MWh", "scale": 1.19, "add": 0.2}
        buy |= {"published": "13:00"} if tariff == "dynamic" else {}
    sources = {key: {"file": homes, "columns": f"{key}_*", "unit": "kW"} for key in ("load", "pv")}
    return {
        "start": f"{start:%Y-%m-%d}",
        "duration": f"{DAYS}d",
        "step": "1h",
        "homes": [{"name": "home", "battery": {"capacity_kwh": 10, "power_kw": 5}, **sources}],
        "tariff": {"buy": buy, "sell": 0.08},
        "control": {"strategy": "price", "grid_charging": is_dynamic},
    }


def main(homes: Path, prices: Path) -> None:
    print(f"| tariff | {' | '.join(SEASONS)} |\n|---|{'--:|' * len(SEASONS)}")
    for tariff in TARIFFS:
        cells = (_cell(homes, prices, season, tariff) for season in SEASONS)
        print(f"| {tariff} | {' | '.join(cells)} |", flush=True)


def _cell(homes: Path, prices: Path, season: str, tariff: str) -> str:
    with TemporaryDirectory() as name:
        folder, simple = Path(name), {"control": {"strategy": "self_consumption"}}
        scenario = study(homes, prices, season, tariff, folder)
        price = flexcell.run(scenario, folder / "price")
        rule = flexcell.run(scenario | simple, folder / "rule", report=False)
        assert price.bound
        without, costs = price.kpis["cost_without_battery"], (rule.kpis["cost"], price.kpis["cost"])
        shares = [(without - cost) / (without - price.bound["cost"]) for cost in costs]
    return f"{shares[0]:.3f} / {shares[1]:.3f}, {100 * (costs[1] / costs[0] - 1):+z.1f} %"


if __name__ == "__main__":
    main(*(Path(word).resolve() for word in sys.argv[1:3]))
