"""The charts of what a scenario's own simulators and strategy record."""

from collections.abc import Iterator
from itertools import cycle
from typing import Any

import numpy as np

from flexcell.report.charts import COLORS, Chart
from flexcell.report.shown import Shown
from flexcell_sims.arrays import Floats

MOST_FIELDS, MOST_ENTITIES = 12, 4


def signal_charts(runs: list[Shown]) -> Iterator[Chart]:
    """One for each simulator and field of numbers."""
    charts: dict[tuple[str, str], Chart] = {}
    for run in runs:
        fields, has_more = _recorded(run)
        for (simulator, field), entities in fields.items():
            note = "As your code recorded it."
            note += " signals.parquet has further fields or entities." * has_more
            new = Chart(f"{simulator}: {field}", note, field)
            chart = charts.setdefault((simulator, field), new)
            styles = zip(cycle(COLORS), ("solid", "dot", "dash", "dashdot"))
            for (entity, values), (color, dash) in zip(entities.items(), styles, strict=False):
                if len(runs) == 1:
                    chart.line(entity, run.times, values, color)
                else:
                    chart.line(f"{run.label}, {entity}", run.times, values, run.color, dash)
    yield from charts.values()


def _recorded(run: Shown) -> tuple[dict[tuple[str, str], dict[str, Floats]], bool]:
    """The first fields and entities, each value held until the next. And whether there are more."""
    import pandas as pd

    start, steps = pd.Timestamp(run.settings.start_s, unit="s", tz="UTC"), len(run.times) - 1
    fields: dict[Any, dict[Any, Floats]] = {}
    has_more = False
    for part in run.result.parts("signals", ["time", "simulator", "entity", "field", "value"]):
        part["step"] = (part.time - start) // pd.Timedelta(seconds=run.settings.step_s)
        known = part[part.value.notna() & (part.step < steps)]
        groups: Any = known.groupby(["simulator", "field", "entity"], sort=False).indices
        for (simulator, field, entity), rows in groups.items():
            entities = fields.get((simulator, field), {})
            if entity not in entities:
                if len(entities) == MOST_ENTITIES or (not entities and len(fields) == MOST_FIELDS):
                    has_more = True
                    continue
                entities[entity], fields[simulator, field] = np.full(steps, np.nan), entities
            entities[entity][known.step.to_numpy()[rows]] = known.value.to_numpy()[rows]
    for entities in fields.values():
        for values in entities.values():
            values[:] = pd.Series(values).ffill().replace([np.inf, -np.inf], np.nan)
    return fields, has_more
