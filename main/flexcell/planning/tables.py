"""What the answers of `connect` and `plan` share."""

import json
from collections.abc import Iterable, Sequence
from datetime import timedelta
from importlib.metadata import version
from typing import Any

import pyarrow as pa

from flexcell.planning.catalog import CABLES, TRANSFORMERS
from flexcell.planning.choices import Work
from flexcell.planning.runs import Ran, Runs
from flexcell.report.prices import DEFAULT_CURRENCY
from flexcell.report.side_tables import Rows
from flexcell.scenario import to_data
from flexcell.scenario.plan import Plan
from flexcell.study.question import typed_table
from flexcell.times import duration_text

WORK_COLUMNS: dict[str, Any] = {
    "action": object, "element": object, "index": int, "name": object, "length_km": float,
    "cost": float, "change": object,
}  # fmt: skip


def about(runs: Runs, *, has_works: bool) -> dict[str, Any]:
    scenario, inputs = runs.scenario, runs.first.inputs
    assert inputs.network
    assert scenario.grid
    start = inputs.clock.text(inputs.clock.counted().start_s)
    found = {
        "name": scenario.name,
        "homes": len(inputs.homes.names),
        "span": f"over {duration_text(scenario.duration)} from {start[:16]}",
        "days": scenario.duration / timedelta(days=1),
        "timezone": str(scenario.timezone),
        "limits": inputs.network.limits.in_force,
        "declared_voltage_v": scenario.grid.declared_voltage_v,
        "changes": to_data(scenario)["grid"].get("changes", []),
        "currency": (scenario.tariff.currency if scenario.tariff else DEFAULT_CURRENCY),
        "lines_unchecked": runs.network.layout.lines_unchecked,
        "warnings": list(inputs.warnings),
        "version": version("flexcell"),
    }
    return found | (_prices(scenario.plan or Plan()) if has_works else {})


def _prices(plan: Plan) -> dict[str, Any]:
    """`default_prices` names those that the scenario does not give."""
    lists = {"cables": CABLES, "transformers": TRANSFORMERS}
    defaults = [name for name in lists if getattr(plan, name) is None]
    return {
        "actions": list(plan.actions),
        "interest_pct": plan.interest_pct,
        "prices": dict(plan.prices),
        **{n: list(map(dict, lists[n] if n in defaults else getattr(plan, n))) for n in lists},
        "default_prices": [
            *defaults,
            *(name for name, _ in plan.prices if name not in plan.prices.model_fields_set),
        ],
    }


def places(ran: Ran) -> dict[str, Any]:
    """The rows of a run's tables `network` and `customers`, without their times."""
    found = {}
    for name in ("network", "customers"):
        table = ran.tables[name]
        plain = [own.name for own in table.schema if not pa.types.is_timestamp(own.type)]
        found[name] = table.select(plain).to_pylist()
    return found


def work_row(work: Work) -> dict[str, Any]:
    row = {"index" if name == "number" else name: own for name, own in work._asdict().items()}
    return row | {"change": json.dumps(work.change)}


def side_tables(
    answers: Sequence[dict[str, Any]], names: Iterable[str], **of_works: Any
) -> dict[str, Rows]:
    """`of_works` are the types of further columns of `works`."""
    import pandas as pd

    rows = {name: [row for own in answers for row in own.get(name, ())] for name in names}
    return {
        name: Rows.of(
            typed_table(own, of_works | WORK_COLUMNS) if name == "works" else pd.DataFrame(own)
        )
        for name, own in rows.items()
    }
