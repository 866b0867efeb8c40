"""Sizing: what each PV, battery and tariff saves on the bill, and whether that pays for it."""

from __future__ import annotations

import shutil
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING

import yaml

from flexcell.confinement import served_folder
from flexcell.errors import InputError
from flexcell.options import with_options
from flexcell.public import public
from flexcell.report import SIZES, write_study_report
from flexcell.results.folder import REPORT, SCENARIO
from flexcell.scenario import ScenarioLike, load_scenario, to_data
from flexcell.scenario.dialect import Dumper
from flexcell.sizing.additions import Additions, Numbers, sizes_of
from flexcell.sizing.choices import Choices
from flexcell.sizing.finance import Finance
from flexcell.sizing.fleet import Choice, Variant
from flexcell.sizing.marked import size_marked
from flexcell.sizing.opening import Opening
from flexcell.sizing.owners import OWNERS
from flexcell.sizing.runs import SizeRuns
from flexcell.sizing.subject import Subject
from flexcell.sizing.table import table_of
from flexcell.sizing.wording import ROLES, SOURCE_KEYS
from flexcell.sizing.year import YEAR_FILE
from flexcell.study import Study, StudyOptions
from flexcell.study.folder import StudyFolder

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS = 5000


@partial(public, reading=(*ROLES, *SOURCE_KEYS))
@with_options(terms=partial(Finance, 0.0), additions=Additions, options=StudyOptions)
def size(
    scenario: ScenarioLike,
    battery_kwh: Numbers | None = None,
    cost_per_kwh: float | None = None,
    *,
    terms: Finance,
    additions: Additions,
    out: str | PathLike[str] | None = None,
    options: StudyOptions,
) -> pd.DataFrame:
    """The bill, the saving, the payback and the net present value of each PV, battery and tariff.

    Each is against today's tariff with nothing bought. The table's `attrs` describe the study, and
    hold its `warnings` and the `offer` of the best row.

    Without `battery_kwh` and `cost_per_kwh`, it chooses the sizes that the scenario marks `up_to`,
    for the least yearly cost under `life_years` and `interest_pct`. The table has a row for each.

    Args:
        scenario: A YAML file, a dictionary with the same keys, or a meter export.
        battery_kwh: The usable capacities to try. Each is given to every battery, but see `only`.
        cost_per_kwh: What a kWh of capacity costs, in the tariff's currency.
        fixed_cost: What each battery costs on top, whatever its size.
        life_years: How long a battery saves.
        interest_pct: The yearly rate at which later savings are discounted.
        price_growth_pct: How much all prices rise in a year.
        fade_pct: How much of its capacity a battery loses in a year.
        pv_cost_per_kwp: What a kWp costs. With it, `pv_kwp` lists the sizes to try.
        pv_fixed_cost: What each PV system costs on top, whatever its size.
        pv_life_years: How long the PV saves.
        pv_fade_pct: How much of its power the PV loses in a year.
        pv_upkeep_pct: The PV's yearly upkeep, as a share of its price.
        kw_per_kwh: The batteries' power. The default is each one's own ratio, or else 0.5.
        reserve_kwh: The charge that each battery keeps for an outage.
        buy: Today's price of a kWh from the grid, as in a `tariff`.
        sell: The same for a kWh that is fed in.
        tariffs: The tariffs to try, by their names: a dictionary or a YAML file. Without `buy`
            or a scenario's tariff, the first is today's.
        reading: How to read a meter export, such as `{"import": "in", "export": "out"}`. It takes
            `load` and `pv`, or `net`, in their place, and keys of a file source such as `unit`.
        pv_kwp: Planned PV. Without `pv_cost_per_kwp` it is one size, which every row has.
        weather: The site's weather: a file, or a reference year such as `"potsdam"`.
        roof: That PV's planes, each with its tilt, its direction and perhaps its share, such as
            `[(35, "east"), (35, 270)]`.
        inverter_kw: The most that the planned PV's inverter delivers.
        feed_in_limit_kw: The most that a home may feed in.
        car_kwh: What a planned car charges at home in a year. Today's bill has it too.
        car_kw: Its charger's power. The default is 11.
        car_charging: `"on_arrival"` or `"surplus"`.
        heat_pump_kwh: What a planned heat pump draws in a year. Today's bill has it too.
        customer: The name on the offer.
        only: The home or the entry whose battery and planned PV are sized, in which `*` is any
            text. The default is the assets with a battery that `community.owners` names, or all.
        out: A folder for sizes.parquet, report.html and scenario.yaml. Without it, nothing is
            written.
        overrides: Values for dotted keys, such as `{"control.strategy": "price"}`.
        workers: The most processes at work. The default is one for each core.
        cluster: The address of a Dask scheduler, whose workers then do the work.
        overwrite: Replace a study that `out` already holds.
        progress: Called with the steps done and the steps in all.
        notify: Called with what should not wait for the end.
        waiting: Called with what it is busy with before the first step and after the last.

    Raises:
        InputError: The input is bad. Nothing has been written.
        RunError: A run failed. The same call goes on from there, as it does after Ctrl-C.
    """
    if battery_kwh is None and cost_per_kwh is None:
        return size_marked(scenario, terms, additions, out, options)
    if battery_kwh is None or cost_per_kwh is None:
        flag = "--battery-kwh" if battery_kwh is None else "--cost-per-kwh"
        raise InputError(
            f"{flag}: is missing. Write it like --battery-kwh 5,10 --cost-per-kwh 500."
        )
    finance = replace(terms, cost_per_kwh=cost_per_kwh)
    pv_kwp, sizes_kwh = _checked_sizes(battery_kwh, finance, additions)
    options.waiting("Loading the data")
    with TemporaryDirectory(prefix=".flexcell-", dir=served_folder()) as scratch:
        subject = _subject(scenario, Opening(additions, pv_kwp[-1], finance.buys_pv, Path(scratch)))
        if (rows := len(pv_kwp) * len(sizes_kwh) * len(subject.listed)) > _MOST_ROWS:
            raise InputError(f"These are {rows:,} combinations. Try up to {_MOST_ROWS:,}.")
        choices = Choices(subject, finance, [*pv_kwp[:-1], subject.pv_kwp], sizes_kwh)
        runs = SizeRuns(subject, choices.variants(), [Variant(*own) for own in choices.all])
        beside = [REPORT, SCENARIO, *([YEAR_FILE] if subject.year else [])]
        beside.append(OWNERS)
        folder = None if out is None else StudyFolder(Path(out, SIZES), beside)
        options, clock = options.for_scenarios([subject.scenario]), subject.inputs.clock.counted()
        with Study(runs, list(runs.tasks(subject)), folder, options, steps=clock.steps) as study:
            table, best = table_of(subject, finance, choices, study.run())
            if folder:
                options.waiting("Writing the report")
                folder.write_table(table)
                _write_owners(folder, table)
                _write_scenario(folder, subject, best, Path(scratch, YEAR_FILE))
                write_study_report(folder.table)
    return table


def _checked_sizes(
    battery_kwh: Numbers, finance: Finance, given: Additions
) -> tuple[list[float], list[float]]:
    """Those of the PV and of the battery. Raises one `InputError` for all faults of the options."""
    problems: list[str] = []
    sizes_kwh = sizes_of("--battery-kwh", battery_kwh, problems)
    pv_kwp = [0.0] if given.pv_kwp is None else sizes_of("--pv-kwp", given.pv_kwp, problems)
    if not problems:
        if not (any(sizes_kwh) or finance.buys_pv or given.tariffs is not None):
            problems.append("--battery-kwh: has no size above 0. Write it like 0,5,10.")
        if given.pv_kwp is None and finance.buys_pv:
            problems.append("--pv-cost-per-kwp: needs the sizes to try, as in --pv-kwp 0,6,12.")
        elif given.pv_kwp is not None and not any(pv_kwp):
            problems.append("--pv-kwp: has no size above 0. Write it like 0,6,12.")
        elif pv_kwp[1:] and not finance.buys_pv:
            problems.append("--pv-kwp: has several sizes. Add their price as --pv-cost-per-kwp.")
    problems += [*finance.problems(), *given.problems()]
    least_kwh = next(filter(None, sizes_kwh), None)
    if not problems and least_kwh and (given.reserve_kwh or 0) >= least_kwh:
        problems.append(
            f"--reserve-kwh: is {given.reserve_kwh:g}, which leaves nothing of a battery of "
            f"{least_kwh:g} kWh. Lower it, or drop that size."
        )
    if problems:
        raise InputError(*problems)
    return pv_kwp, sizes_kwh


def _subject(source: ScenarioLike, opening: Opening) -> Subject:
    if isinstance(source, str | PathLike) and opening.is_export(Path(source)):
        from flexcell.sizing.export_subject import of_export

        if opening.given.only is not None:
            raise InputError("--only: is for a scenario, and this is one home's export. Drop it.")
        return of_export(Path(source), opening)
    return opening.of_scenario(source)


def _write_owners(folder: StudyFolder, table: pd.DataFrame) -> None:
    if rows := table.attrs.get("owners"):
        folder.write_table(type(table)(rows).astype({"payback_years": float}), OWNERS)
    else:
        (folder.path / OWNERS).unlink(missing_ok=True)


def _write_scenario(folder: StudyFolder, subject: Subject, best: Choice, year: Path) -> None:
    """With the best row's PV and tariff, and for a meter export its battery."""
    document, keys = subject.document_of(best.pv_kwp, best.tariff), {}
    if subject.export:
        keys["homes.0.battery"] = subject.battery_keys(best.battery_kwh)
    if subject.year:
        with folder.draft(YEAR_FILE) as draft:
            shutil.copyfile(year, draft)
    scenario, _ = load_scenario(document.fixed(keys))
    data = to_data(
        scenario, lambda path: YEAR_FILE if path.resolve() == year.resolve() else str(path)
    )
    folder.write_text(SCENARIO, yaml.dump(data, Dumper=Dumper, sort_keys=False, allow_unicode=True))
