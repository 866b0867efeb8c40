"""`flexcell size`, for a scenario or a meter export."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

import flexcell
from flexcell.cli import display
from flexcell.cli.arguments import Overwrite, Settings, overrides_of
from flexcell.cli.inspection import source_flag
from flexcell.cli.progress import progress_bar
from flexcell.cli.status import exit_status
from flexcell.results import new_run_id
from flexcell.scenario import Document
from flexcell.sizing.finance import Finance
from flexcell.sizing.roles import ROLES
from flexcell.sizing.wording import SOURCE_KEYS

EXAMPLES = (
    "street.yaml --battery-kwh 0,5,10 --cost-per-kwh 500",
    "meter.csv --battery-kwh 5,10 --cost-per-kwh 500 --buy 0.32 --sell 0.08",
)


def _option(metavar: str, meaning: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=meaning)


def _series(role: str, meaning: str) -> Any:
    return _option("COLUMN", f"Of a meter export: {meaning}", f"--{role}")


def size(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A scenario (.yaml), or a meter export.")],
    battery_kwh: Annotated[str, _option("A,B,C", "The usable capacities to try, such as 0,5,10.")],
    cost_per_kwh: Annotated[float, _option("MONEY", "What a kWh of capacity costs.")],
    fixed_cost: Annotated[
        float, _option("MONEY", "What each battery costs on top.")
    ] = Finance.fixed_cost,
    life_years: Annotated[int, _option("N", "How long a battery lasts.")] = Finance.life_years,
    interest_pct: Annotated[
        float, _option("PCT", "The yearly interest rate.")
    ] = Finance.interest_pct,
    price_growth_pct: Annotated[
        float, _option("PCT", "How much all prices rise in a year.")
    ] = Finance.price_growth_pct,
    fade_pct: Annotated[float, _option("PCT", "The capacity lost in a year.")] = Finance.fade_pct,
    kw_per_kwh: Annotated[
        float | None, _option("RATIO", "The batteries' power. Default: their own, or else 0.5.")
    ] = None,
    out: Annotated[
        Path | None, _option("DIR", "For the results. Default: new, under runs/.")
    ] = None,
    settings: Settings = None,
    overwrite: Overwrite = False,
    buy: Annotated[
        str | None, _option("PRICE", "Of a kWh from the grid: a number, or as in a tariff.")
    ] = None,
    sell: Annotated[str | None, _option("PRICE", "Of a kWh that is fed in.")] = None,
    import_: Annotated[list[str] | None, _series("import", "what the home draws.")] = None,
    export_: Annotated[list[str] | None, _series("export", "what it feeds in.")] = None,
    load_: Annotated[list[str] | None, _series("load", "all that it consumes.")] = None,
    pv_: Annotated[list[str] | None, _series("pv", "all that it generates.")] = None,
    net_: Annotated[list[str] | None, _series("net", "its import less its export.")] = None,
    pv_kwp: Annotated[float | None, _option("KWP", "Planned PV to add to a meter export.")] = None,
    weather: Annotated[
        str | None, _option("FILE|PLACE", "That PV's weather, such as a PVGIS file or potsdam.")
    ] = None,
    unit: Annotated[str | None, source_flag("unit", "UNIT")] = None,
    timezone: Annotated[str | None, source_flag("timezone", "ZONE")] = None,
    stamp: Annotated[str | None, source_flag("stamp", "start|end")] = None,
    counter: Annotated[bool | None, source_flag("counter")] = None,
    negative: Annotated[bool | None, source_flag("negative")] = None,
    clip: Annotated[bool | None, source_flag("clip")] = None,
    gaps: Annotated[str | None, source_flag("gaps", "WAY")] = None,
    column: Annotated[
        str | None, _option("NAME", "The values' column, where rows tell the series apart.")
    ] = None,
    where: Annotated[list[str] | None, source_flag("where", "COLUMN=PATTERN")] = None,
    time_column: Annotated[str | None, source_flag("time_column", "NAME")] = None,
    date_order: Annotated[str | None, source_flag("date_order", "dmy|mdy|ymd")] = None,
    decimal: Annotated[str | None, source_flag("decimal", "point|comma")] = None,
    sheet: Annotated[str | None, source_flag("sheet", "NAME")] = None,
    table: Annotated[int | None, source_flag("table", "N")] = None,
) -> None:
    """Find the battery size that pays best, for a scenario or a meter export.

    An export's series are found by their names, or else named with --import and --export, --load
    and --pv, or --net. Each takes a column, or COLUMN=PATTERN for rows. Repeat it to sum columns.
    A series that lies elsewhere is named as file=NAME, sheet=NAME or table=N.
    """
    given = {key: context.params[key] for key in SOURCE_KEYS}
    given |= {role: context.params[f"{role}_"] for role in ROLES}
    with exit_status():
        folder = out or Path("runs", new_run_id(re.sub(r"[^\w.-]+", "_", f"size-{file.stem}")))
        with progress_bar() as (progress, _, waiting):
            sizes = flexcell.size(
                file,
                battery_kwh,
                cost_per_kwh,
                fixed_cost=fixed_cost,
                life_years=life_years,
                interest_pct=interest_pct,
                price_growth_pct=price_growth_pct,
                fade_pct=fade_pct,
                kw_per_kwh=kw_per_kwh,
                buy=None if buy is None else Document.parse_value(buy, "--buy"),
                sell=None if sell is None else Document.parse_value(sell, "--sell"),
                reading={key: own for key, own in given.items() if own not in (None, (), [])},
                pv_kwp=pv_kwp,
                weather=weather,
                out=folder,
                overrides=overrides_of(settings),
                overwrite=overwrite,
                progress=progress,
                waiting=waiting,
            )
        display.sizes(folder, sizes)
