"""Battery sizing: what each size saves on the bill, and whether that pays for it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict, replace
from functools import partial
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flexcell.errors import InputError
from flexcell.options import with_options
from flexcell.public import public, spoken
from flexcell.report import SIZES, write_study_report
from flexcell.results.folder import REPORT, SCENARIO
from flexcell.scenario import ScenarioLike, to_yaml
from flexcell.sizing.finance import Finance, is_between
from flexcell.sizing.fleet import Size
from flexcell.sizing.runs import SizeRuns
from flexcell.sizing.savings import Savings, sizes_to_run
from flexcell.sizing.subject import Additions, Subject, open_subject
from flexcell.sizing.wording import ROLES, SOURCE_KEYS
from flexcell.study import Study, StudyOptions
from flexcell.study.folder import StudyFolder
from flexcell.times import span_text

if TYPE_CHECKING:
    import pandas as pd

_LARGEST_KWH = 1_000_000
_NO_SURPLUS = 1e-3
"""An export below this share of the import is a meter's noise."""


@partial(public, reading=(*ROLES, *SOURCE_KEYS))
@with_options(terms=partial(Finance, 0.0), additions=Additions, options=StudyOptions)
def size(
    scenario: ScenarioLike,
    battery_kwh: str | float | Iterable[float],
    cost_per_kwh: float,
    *,
    terms: Finance,
    additions: Additions,
    out: str | PathLike[str] | None = None,
    options: StudyOptions,
) -> pd.DataFrame:
    """The bill, the yearly saving, the payback and the net present value of each battery size.

    The table's `attrs` describe the study, and hold its `warnings`.

    Args:
        scenario: A YAML file, a dictionary with the same keys, or a meter export.
        battery_kwh: The usable capacities to try. Each is given to every battery.
        cost_per_kwh: What a kWh of capacity costs, in the tariff's currency.
        fixed_cost: What each battery costs on top, whatever its size.
        life_years: How long a battery saves.
        interest_pct: The yearly rate at which later savings are discounted.
        price_growth_pct: How much all prices rise in a year.
        fade_pct: How much of its capacity a battery loses in a year.
        kw_per_kwh: The batteries' power. The default is each one's own ratio, or else 0.5.
        buy: The price of a kWh from the grid, as in a `tariff`. A meter export needs it.
        sell: The same for a kWh that is fed in.
        reading: How to read a meter export, such as `{"import": "in", "export": "out"}`. It takes
            `load` and `pv`, or `net`, in their place, and keys of a file source such as `unit`.
        pv_kwp: Planned PV to add to a meter export.
        weather: That PV's weather: a file, or a reference year such as `"potsdam"`.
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
    finance = replace(terms, cost_per_kwh=cost_per_kwh)
    sizes_kwh, problems = _sizes(battery_kwh)
    problems += finance.problems()
    for flag, value in (("kw-per-kwh", additions.kw_per_kwh), ("pv-kwp", additions.pv_kwp)):
        if value is not None and not (is_between(value, 0) and value):
            problems.append(f"--{flag}: is {value}. Use a number above 0.")
    if problems:
        raise InputError(*problems)
    options.waiting("Loading the data")
    subject = open_subject(scenario, additions)
    runs, sizes = SizeRuns(subject.scenario, subject.inputs), sizes_to_run(sizes_kwh, finance)
    tasks = runs.tasks(subject.document, sizes, additions.kw_per_kwh)
    folder = None if out is None else StudyFolder(Path(out, SIZES), [REPORT, SCENARIO])
    options = options.for_scenarios([subject.scenario])
    with Study(runs, tasks, folder, options, steps=subject.inputs.clock.counted().steps) as study:
        table = _table(subject, sizes_kwh, finance, sizes, study.run())
        if folder:
            options.waiting("Writing the report")
            folder.write_table(table)
            folder.write_text(SCENARIO, to_yaml(subject.scenario))
            write_study_report(folder.table)
    return table


def _sizes(given: str | float | Iterable[float]) -> tuple[list[float], list[str]]:
    """The sizes, rising and each once, and what is wrong with them."""
    listed = given.split(",") if isinstance(given, str) else given
    sizes_kwh, problems = set(), []
    for item in listed if isinstance(listed, Iterable) else [listed]:
        try:
            size_kwh = float(item)
        except (TypeError, ValueError):
            problems.append(f'--battery-kwh: "{item}" is no number. Write it like 0,5,7.5,10.')
            continue
        if not is_between(size_kwh, 0, _LARGEST_KWH):
            fault = "negative" if size_kwh < 0 else "out of range"
            problems.append(f"--battery-kwh: {size_kwh:g} is {fault}. Use 0 to {_LARGEST_KWH:,}.")
        sizes_kwh.add(abs(size_kwh))
    if not problems and not any(sizes_kwh):
        problems.append("--battery-kwh: has no size above 0. Write it like 0,5,10.")
    return sorted(sizes_kwh), problems


def _table(
    subject: Subject,
    sizes_kwh: list[float],
    finance: Finance,
    sizes: list[Size],
    answers: list[Any],
) -> pd.DataFrame:
    import pandas as pd

    scenario, inputs, clock = subject.scenario, subject.inputs, subject.inputs.clock.counted()
    assert scenario.tariff
    kpis = (kpis for answer in answers for kpis in answer["kpis"])
    savings = Savings(inputs, dict(zip(sizes, kpis, strict=True)))
    # Of those that differ only in their figures, one is enough.
    texts = (text for answer in answers for text in answer["warnings"])
    warnings = {re.sub(r"[\d.,]+", "", text): text for text in texts}.values()
    table = pd.DataFrame([savings.row(kwh, finance) for kwh in sizes_kwh], dtype=float)
    without = savings.row(0.0, finance)
    alerts = [*_without_surplus(subject, without), *savings.alerts(sizes_kwh), *subject.alerts]
    alerts = list(map(spoken, alerts))
    table.attrs.update(
        name=scenario.name,
        strategy=str(scenario.control.strategy),
        start=clock.text(clock.start_s),
        days=savings.days,
        step=span_text(clock.step_s),
        batteries=savings.batteries,
        currency=scenario.tariff.currency,
        finance={key: float(value) for key, value in asdict(finance).items()},
        without_battery={key: None if pd.isna(x) else float(x) for key, x in without.items()},
        facts=list(map(spoken, subject.facts)),
        alerts=alerts,
        warnings=list(dict.fromkeys([*alerts, *map(spoken, inputs.warnings), *warnings])),
        version=version("flexcell"),
    )
    return table


def _without_surplus(subject: Subject, without: Mapping[str, float]) -> Iterator[str]:
    control = subject.scenario.control
    has_surplus = without["export_kwh"] > _NO_SURPLUS * without["import_kwh"]
    if subject.is_export and not has_surplus and not (control.plans and control.grid_charging):
        yield (
            "Nothing is fed in, so a battery has nothing to store. If PV is planned, add it as in "
            "--pv-kwp 8 --weather potsdam, or with a weather file of your site."
        )
