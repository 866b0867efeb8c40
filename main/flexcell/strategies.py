"""The entries of `--strategies`, and the scenario under each of them."""

from collections.abc import Mapping, Sequence
from typing import Any, get_args

from flexcell.errors import InputError, suggest
from flexcell.scenario import Document, Scenario, ScenarioLike, load_scenario
from flexcell.scenario.cells import BUILT_IN
from flexcell.scenario.control import PLANNING, Strategy
from flexcell.scenario.grid import Measures
from flexcell.scenario.unused import is_unused, unused_keys
from flexcell_sims.predictor.model import Method


def load_variants(
    source: ScenarioLike, entries: Sequence[str], overrides: Mapping[str, Any], launch: str
) -> dict[str, tuple[Scenario, Document]]:
    """The scenario under each STRATEGY[:VARIANT][+MEASURE]..., by a label that can name a folder.

    A measure that some entry names is on in those that name it, with the scenario's settings for
    it, and off in the others. No variant warns of a key that another one uses.
    """
    parsed = [[word.strip() for word in entry.split("+")] for entry in entries]
    if len({(first, *sorted({*rest})) for first, *rest in parsed}) < max(len(entries), 1):
        raise InputError("--strategies: must name each one once. Write it like none,local.")
    named = [measure for _, *measures in parsed for measure in measures]
    if any(first.partition(":")[0] == "market" for first, *_ in parsed):
        # All runs are then settled alike, also where only the market brings a community.
        traded, _ = load_scenario(source, {**overrides, "control.strategy": "market"})
        if traded.community:
            overrides = {**overrides, "community.sharing": traded.community.sharing}
    variants = {}
    for strategy, *measures in parsed:
        study, document = load_scenario(source, {**overrides, **_control_keys(strategy)})
        for measure in dict.fromkeys(named):
            if _is_on(measure, study) != (measure in measures):
                document.override(f"grid.measures.{measure}", measure in measures, "--strategies")
        label = "+".join([strategy.replace(":", "-"), *measures])
        variants[label] = load_scenario(document) if named else (study, document)
    unused = [unused_keys(study, launch, is_live=False) for study, _ in variants.values()]
    for (_, document), own in zip(variants.values(), unused, strict=True):
        document.used_elsewhere = {
            key for key in own if not all(is_unused(key, others) for others in unused)
        }
    return variants


def own_label(scenario: Scenario) -> str:
    """The entry that stands for the scenario as it is."""
    measures = scenario.grid.measures if scenario.grid else ()
    return "+".join([scenario.control.strategy, *(name for name, own in measures if own)])


def _control_keys(text: str) -> dict[str, Any]:
    """For STRATEGY, STRATEGY:FORECAST or cells:STRATEGY."""
    strategy, colon, variant = text.partition(":")
    key, choices = (
        ("cells.strategy", BUILT_IN)
        if strategy == "cells"
        else ("control.forecast", get_args(Method))
    )
    if strategy in Measures.model_fields:
        problem = f"is a measure. Put a strategy before it, as in none+{strategy}."
    elif strategy not in get_args(Strategy):
        problem = f"is no strategy. {suggest(strategy, get_args(Strategy))}"
    elif colon and strategy not in (*PLANNING, "cells"):
        problem = f"uses no forecast. Write {strategy} alone."
    elif colon and variant not in choices:
        problem = f'has no variant "{variant}". {suggest(variant, choices)}'
    else:
        return {"control.strategy": strategy} | ({key: variant} if colon else {})
    raise InputError(f'--strategies: "{strategy}" {problem}')


def _is_on(measure: str, scenario: Scenario) -> bool:
    if measure not in Measures.model_fields:
        problem = f"is no measure. {suggest(measure, Measures.model_fields)}"
    elif not scenario.grid:
        problem = "needs a grid. Add one to the scenario, such as grid: {network: kerber_dorfnetz}."
    else:
        return getattr(scenario.grid.measures, measure) is not None
    raise InputError(f'--strategies: "{measure}" {problem}')
