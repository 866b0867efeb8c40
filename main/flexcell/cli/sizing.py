"""`flexcell size`, for a scenario or a meter export."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

import flexcell
from flexcell.cli import display
from flexcell.cli.arguments import StudyFlags
from flexcell.cli.inspection import given_keys, source_flags
from flexcell.cli.progress import progress_bar
from flexcell.options import with_options
from flexcell.scenario import Document
from flexcell.sizing.finance import Finance
from flexcell.sizing.wording import SOURCE_KEYS

EXAMPLES = (
    "street.yaml --battery-kwh 0,5,10 --cost-per-kwh 500",
    "meter.csv --battery-kwh 5,10 --cost-per-kwh 500 --buy 0.32 --sell 0.08",
    "meter.csv --battery-kwh 0,5,10 --cost-per-kwh 500 --tariffs tariffs.yaml "
    "--pv-kwp 0,6,12 --pv-cost-per-kwp 1300 --weather potsdam --timezone Europe/Berlin",
)


def _option(metavar: str, meaning: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=meaning)


def _series(role: str, meaning: str) -> Any:
    return _option("COLUMN", f"Of a meter export: {meaning}", f"--{role}")


@dataclass(frozen=True)
class _Terms:
    fixed_cost: Annotated[float, _option("MONEY", "What each battery costs on top.")] = (
        Finance.fixed_cost
    )
    life_years: Annotated[int, _option("N", "How long a battery lasts.")] = Finance.life_years
    interest_pct: Annotated[float, _option("PCT", "The yearly interest rate.")] = (
        Finance.interest_pct
    )
    price_growth_pct: Annotated[float, _option("PCT", "How much all prices rise in a year.")] = (
        Finance.price_growth_pct
    )
    fade_pct: Annotated[float, _option("PCT", "The capacity lost in a year.")] = Finance.fade_pct
    kw_per_kwh: Annotated[
        float | None, _option("RATIO", "The batteries' power. Default: their own, or else 0.5.")
    ] = None
    buy: Annotated[
        str | None, _option("PRICE", "Today's, of a kWh drawn: a number, or as in a tariff.")
    ] = None
    sell: Annotated[str | None, _option("PRICE", "Of a kWh that is fed in.")] = None
    tariffs: Annotated[
        Path | None,
        _option("FILE", "The tariffs to try, by name. Without --buy, the first is today's."),
    ] = None
    reserve_kwh: Annotated[float | None, _option("KWH", "What a battery keeps for outages.")] = None
    customer: Annotated[str | None, _option("NAME", "Whom the offer is for.")] = None
    only: Annotated[
        str | None,
        _option("NAME", "The home to size. Default: a shared asset with owners, or all."),
    ] = None


@dataclass(frozen=True)
class _Plans:
    pv_kwp: Annotated[
        str | None, _option("A,B,C", "Planned PV. Without its cost, one size that every row has.")
    ] = None
    pv_cost_per_kwp: Annotated[float | None, _option("MONEY", "What a kWp costs.")] = None
    pv_fixed_cost: Annotated[float, _option("MONEY", "What the PV costs on top.")] = (
        Finance.pv_fixed_cost
    )
    pv_life_years: Annotated[int, _option("N", "How long the PV lasts.")] = Finance.pv_life_years
    pv_fade_pct: Annotated[float, _option("PCT", "The PV's power lost in a year.")] = (
        Finance.pv_fade_pct
    )
    pv_upkeep_pct: Annotated[float, _option("PCT", "A year's upkeep, of the PV's price.")] = (
        Finance.pv_upkeep_pct
    )
    weather: Annotated[
        str | None, _option("FILE|PLACE", "The site's weather, such as a PVGIS file or potsdam.")
    ] = None
    roof: Annotated[
        list[str] | None,
        _option("TILT,WAY[,SHARE]", "A plane of that PV, such as 35,east. Repeat it for each."),
    ] = None
    inverter_kw: Annotated[float | None, _option("KW", "The limit of that PV's inverter.")] = None
    feed_in_limit_kw: Annotated[float | None, _option("KW", "The most that is fed in.")] = None
    car_kwh: Annotated[float | None, _option("KWH", "A planned car's charging in a year.")] = None
    car_kw: Annotated[float | None, _option("KW", "Its charger's power. Default: 11.")] = None
    car_charging: Annotated[str | None, _option("WHEN", "on_arrival or surplus.")] = None
    heat_pump_kwh: Annotated[
        float | None, _option("KWH", "A planned heat pump's electricity in a year.")
    ] = None


@dataclass(frozen=True)
class _Series:
    import_: Annotated[list[str] | None, _series("import", "what the home draws.")] = None
    export_: Annotated[list[str] | None, _series("export", "what it feeds in.")] = None
    load_: Annotated[list[str] | None, _series("load", "all that it consumes.")] = None
    pv_: Annotated[list[str] | None, _series("pv", "all that it generates.")] = None
    net_: Annotated[list[str] | None, _series("net", "its import less its export.")] = None
    column: Annotated[
        str | None, _option("NAME", "The values' column, where rows tell the series apart.")
    ] = None


_Source = source_flags(key for key in SOURCE_KEYS if key != "column")


@with_options(terms=_Terms, plans=_Plans, flags=StudyFlags, series=_Series, source=_Source)
def size(
    file: Annotated[Path, typer.Argument(help="A scenario (.yaml), or a meter export.")],
    battery_kwh: Annotated[
        str | None, _option("A,B,C", "The usable capacities to try, such as 0,5,10.")
    ] = None,
    cost_per_kwh: Annotated[float | None, _option("MONEY", "What a kWh of capacity costs.")] = None,
    *,
    terms: _Terms,
    plans: _Plans,
    flags: StudyFlags,
    series: _Series,
    source: Any,
) -> None:
    """Find the PV, battery and tariff that pay best, for a scenario or a meter export.

    An export's series are found by their names, or else named with --import and --export, --load
    and --pv, or --net. Each takes a column, or COLUMN=PATTERN for rows. Repeat it to sum columns.
    A series that lies elsewhere is named as file=NAME, sheet=NAME or table=N.

    Without --battery-kwh, it chooses the sizes that the scenario marks up_to, for the least yearly
    cost under --life-years and --interest-pct.
    """
    keywords = given_keys(terms, plans)
    keywords["reading"] = given_keys(source, series)
    for side in keywords.keys() & {"buy", "sell"}:
        keywords[side] = Document.parse_value(keywords[side], f"--{side}")
    with progress_bar() as bar:
        keywords |= flags.keywords(f"size-{file.stem}", bar)
        sizes = flexcell.size(file, battery_kwh, cost_per_kwh, **keywords)
    if battery_kwh is None:
        display.study(keywords["out"], sizes.attrs["file"], sizes)
    else:
        display.sizes(keywords["out"], sizes)
