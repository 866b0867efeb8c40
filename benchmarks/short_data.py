"""Print the errors of docs/validation.md: `python -m benchmarks.short_data FOLDER [MONTHS ...]`.

FOLDER has five_homes.csv, street/homes_konstanz_2016.csv and street/homes_london_2013.csv. Each
home's year is begun in each month, cut short, completed, and run beside the whole year. Months that
lie beyond the file's end are taken from its start.

The batteries have 5 and 10 kWh and typical losses, planned PV has 6 kWp, and the prices are 0.35
and 0.08. "Held out" is how often the range holds when it is sized on the other sites alone.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pvlib

import flexcell
from flexcell.inputs import read_inputs
from flexcell.scenario import load_scenario
from flexcell.sizing.year import completed

SIZES_KWH = (5, 10)
PLANNED = {"kwp": 6}
GREENSBORO = {"file": str(Path(pvlib.__file__).parent / "data/723170TYA.CSV"), "align": "date"}
BOTH, METER, WEATHER, LOAD = "load and PV", "meter", "meter, with weather", "load, with planned PV"


class Site(NamedTuple):
    file: str
    homes: list[tuple[str, str | None]]
    """The columns of load and PV."""
    timezone: str
    weather: dict[str, str]
    forms: tuple[str, ...]
    later_h: int = 0
    """Moves stamps that are local hours written as UTC to the clock of the weather."""


KONSTANZ = [(f"r{load}_load_kw", f"r{pv}_pv_kw") for load, pv in ((1, 1), (3, 3), (4, 4), (5, 6))]
FONTANA = [(f"load_{number}", f"pv_{number}") for number in range(1, 6)]
SITES = {
    "Konstanz": Site(
        "street/homes_konstanz_2016.csv",
        [*KONSTANZ],
        "Europe/Berlin",
        {"reference": "muehldorf"},
        (BOTH, METER, WEATHER, LOAD),
    ),
    "Fontana": Site("five_homes.csv", [*FONTANA], "Etc/GMT+5", GREENSBORO, (BOTH, METER, LOAD), 5),
    "London": Site(
        "street/homes_london_2013.csv", [], "Europe/London", {"reference": "essen"}, (LOAD,)
    ),
}


def main(folder: Path, lengths: list[int]) -> None:
    rows = [
        {"site": name, **row}
        for name, site in SITES.items()
        for first in range(12)
        for row in cases(folder, site, first, lengths)
    ]
    table = pd.DataFrame(rows)
    for key in ("completed", "scaled"):
        table[key] = 100 * (table[key] / table.true - 1).abs()
    table["holds"] = 100.0 * (table.miss <= 1)
    for name in SITES:
        for _, alike in table.groupby(["months", table.form == LOAD]):
            own = alike.index[alike.site == name]
            widening = alike.miss.drop(own).quantile(0.9)
            table.loc[own, "held out"] = 100.0 * (alike.miss[own] <= widening)
    columns = ["scaled", "completed", "range", "holds", "held out"]
    print("In %: the mean error, the range either way, how often it holds, and how often it would")
    print("if it were sized on the other sites alone.")
    for keys in (["months", "form", "saving", "site"], ["months", "form", "saving"]):
        part = table if "site" in keys else table[table.site != "London"]
        print(part.groupby(keys)[columns].mean().round(1).to_string(), end="\n\n")


def cases(folder: Path, site: Site, first: int, lengths: list[int]) -> Iterator[dict[str, Any]]:
    """For each home, form, length and battery, with the year begun in the file's month `first`."""
    data = pd.read_csv(folder / site.file, index_col=0, parse_dates=True).resample("h").mean()
    start = data.index[0] + pd.DateOffset(months=first)
    hours = pd.date_range(start, periods=8760, freq="h")
    rows = (np.arange(8760) + (start - data.index[0]).days * 24) % 8760
    data = data.iloc[np.where(rows < len(data), rows, rows - 24)]  # Fontana has 364 days.
    data.index = (hours + pd.Timedelta(hours=site.later_h)).rename("time")
    period = {"timezone": site.timezone, "start": data.index[0].isoformat(), "step": "1h"}
    with TemporaryDirectory() as work:
        homes = list(_homes(data, site, Path(work)))
        whole = period | {"duration": "365d", "weather": site.weather}
        true = _savings(whole, [home for _, home in homes])
        for months in lengths:
            days = (start + pd.DateOffset(months=months) - start).days
            short = period | {"duration": f"{days}d"}
            scaled = _savings(whole | short, [home for _, home in homes]) * 365 / days
            years = []
            for number, (form, home) in enumerate(homes):
                weather = {"weather": site.weather} if form in (WEATHER, LOAD) else {}
                scenario, document = load_scenario(short | weather | {"homes": [home]})
                (out := Path(work, f"{months}-{number}")).mkdir()
                year = completed(scenario, document, read_inputs(scenario, document), out)
                assert year
                years.append(year)
            found = _savings(whole, [year.document.data["homes"][0] for year in years])
            for number, size, part in np.ndindex(found.shape):
                form, at = homes[number][0], (number, size, part)
                if part and form != LOAD:
                    continue
                high = years[number].range_of(found[at], found[number, size, 0])[1]
                yield {
                    "months": months,
                    "form": form,
                    "saving": "PV and battery" if part else "battery",
                    "true": true[at],
                    "scaled": scaled[at],
                    "completed": found[at],
                    "range": 100 * (high / found[at] - 1),
                    "miss": abs(true[at] - found[at]) / (high - found[at]),
                }


def _homes(data: pd.DataFrame, site: Site, work: Path) -> Iterator[tuple[str, dict[str, Any]]]:
    for load, pv in site.homes or [(str(column), None) for column in data]:
        net_kw = data[load] - (data[pv] if pv else 0)
        series = {"load": data[load], "pv": data[pv] if pv else 0 * net_kw}
        series |= {"import": net_kw.clip(lower=0), "export": (-net_kw).clip(lower=0)}
        pd.DataFrame(series).to_parquet(file := work / f"{load}.parquet")
        of = {key: {"file": str(file), "column": key, "unit": "kW"} for key in series}
        meter = {"meter": {"import": of["import"], "export": of["export"]}}
        forms: dict[str, dict[str, Any]] = {METER: meter, WEATHER: meter}
        forms[BOTH] = {"load": of["load"], "pv": of["pv"]}
        forms[LOAD] = {"load": of["load"], "pv": PLANNED}
        yield from ((form, {"name": "home", **forms[form]}) for form in site.forms)


def _savings(period: dict[str, Any], homes: list[dict[str, Any]]) -> Any:
    """By home and size: what the battery saves, and what it saves together with the PV."""
    variants: list[dict[str, Any]] = [{"pv": None}, {}]
    variants += [
        {"battery": {"capacity_kwh": kwh, "power_kw": kwh / 2, "losses": "typical"}}
        for kwh in SIZES_KWH
    ]
    fleet = [home | variant for home in homes for variant in variants]
    scenario = period | {
        "homes": [home | {"name": f"h{number}"} for number, home in enumerate(fleet)],
        "tariff": {"buy": 0.35, "sell": 0.08},
        "control": {"strategy": "self_consumption"},
        "record": {"quantities": ["net_kw"], "homes": ["h0"]},
    }
    with TemporaryDirectory() as out:
        bills = flexcell.run(scenario, out).kpis["bills"]
    costs = np.reshape([bills[f"h{number}"] for number in range(len(fleet))], (len(homes), -1))
    return np.stack([costs[:, [1]] - costs[:, 2:], costs[:, [0]] - costs[:, 2:]], axis=2)


if __name__ == "__main__":
    main(Path(sys.argv[1]), [int(months) for months in sys.argv[2:]] or [3, 5, 9])
