"""The entries of `--strategies`, and the scenario under each of them."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import deepcopy
from difflib import get_close_matches
from typing import Any, get_args

from flexcell.control import NAMES, declared
from flexcell.errors import InputError, check_kind, suggest
from flexcell.public import spoken
from flexcell.scenario import Document, Scenario, ScenarioLike, load_scenario
from flexcell.scenario.cells import BUILT_IN
from flexcell.scenario.grid import Measures
from flexcell.scenario.own_code import OwnStrategy, distinct, short_name
from flexcell.scenario.unused import is_unused, unused_keys
from flexcell_sims.predictor.model import Method

Entry = str | Callable[..., Any] | tuple[Any, ...]
"""STRATEGY[:VARIANT][+MEASURE]..., a user's function or object, or a tuple of it and measures."""
Entries = str | Sequence[Entry] | Mapping[str, Entry]
"""The keys of a dictionary are the labels."""


def document_of(source: ScenarioLike, overrides: Mapping[str, Any]) -> Document:
    """Not yet validated. If its strategy is an object, each copy of it has a copy of that."""
    document = Document.open(source, overrides)
    if isinstance(control := document.data.get("control"), dict) and "strategy" in control:
        (control["strategy"],) = distinct([control["strategy"]])
    return document


def load_variants(
    source: ScenarioLike, entries: Entries, overrides: Mapping[str, Any], launch: str
) -> dict[str, tuple[Scenario, Document]]:
    """The scenario under each entry, by its label.

    A measure that some entry names is on in those that name it, with the scenario's settings for
    it, and off in the others. No variant warns of a key that another one uses.
    """
    parsed, base = _parsed(entries), document_of(source, overrides)
    named = [measure for _, _, measures in parsed for measure in measures]
    strategies = (keys["control.strategy"] for _, keys, _ in parsed)
    if trading := next((name for name in strategies if declared(name).trades), None):
        # All runs are then settled alike, also where only the market brings a community.
        traded, _ = load_scenario(deepcopy(base), {"control.strategy": trading})
        if traded.community:
            base = base.fixed({"community.sharing": traded.community.sharing})
    variants = {}
    for label, keys, measures in parsed:
        document = deepcopy(base)
        for key, value in keys.items():
            document.override(key, value, "--strategies")
        study, document = load_scenario(document)
        for measure in dict.fromkeys(named):
            if _is_on(measure, study) != (measure in measures):
                document.override(f"grid.measures.{measure}", measure in measures, "--strategies")
        variants[label] = load_scenario(document) if named else (study, document)
    unused = [unused_keys(study, launch, is_live=False) for study, _ in variants.values()]
    warned = set.intersection(*({*document.warnings} for _, document in variants.values()))
    for (_, document), own in zip(variants.values(), unused, strict=True):
        document.warnings = [spoken(text) for text in document.warnings if text in warned]
        document.used_elsewhere = {
            key for key in own if not all(is_unused(key, others) for others in unused)
        }
    return variants


def own_label(scenario: Scenario) -> str:
    """The entry that stands for the scenario as it is."""
    measures = scenario.grid.measures if scenario.grid else ()
    return "+".join([short_name(scenario.control.strategy), *(n for n, own in measures if own)])


def folder_name(label: str) -> str:
    return re.sub(r"[^\w+=.-]|^\.", "-", label) or "-"


def _parsed(entries: Entries) -> list[tuple[str, dict[str, Any], list[str]]]:
    """Each entry's label, the keys that it sets, and its measures."""
    if isinstance(entries, str) or callable(entries):
        entries = entries.split(",") if isinstance(entries, str) else [entries]
    check_kind("--strategies", entries, Iterable, 'Give a list, such as ["none", "local"].')
    listed = entries.values() if isinstance(entries, Mapping) else entries
    split: list[list[Any]] = []
    for entry in listed:
        first, *rest = entry if isinstance(entry, tuple | list) and entry else [entry]
        if not (isinstance(first, str) or callable(first)) or not all(type(n) is str for n in rest):
            remedy = 'Give a name, a function, or one with measures, as in (mine, "envelopes").'
            raise InputError(f"--strategies: {entry!r} is no strategy. {remedy}")
        split.append(
            [*([w.strip() for w in first.split("+")] if type(first) is str else [first]), *rest]
        )
    labels = list(map(str, entries)) if isinstance(entries, Mapping) else []
    parsed, seen = [], set()
    for number, strategy in enumerate(distinct(first for first, *_ in split)):
        measures, is_object = split[number][1:], isinstance(strategy, OwnStrategy)
        if is_object and labels and strategy.given is not None:
            strategy = OwnStrategy.of(strategy.given, folder_name(labels[number]))
        keys = {"control.strategy": strategy} if is_object else _control_keys(strategy)
        is_own = ":" in keys["control.strategy"]
        name = short_name(strategy) if is_own else strategy.replace(":", "-")
        parsed.append((labels[number] if labels else "+".join([name, *measures]), keys, measures))
        seen.add(
            folder_name(
                labels[number] if labels else "+".join([name, *sorted({*measures})])
            ).lower()
        )
    if len(seen) < max(len(parsed), 1):
        raise InputError("--strategies: must name each one once. Write it like none,local.")
    return parsed


def _control_keys(text: str) -> dict[str, Any]:
    """For STRATEGY, STRATEGY:FORECAST, cells:STRATEGY or MODULE:FUNCTION."""
    strategy, colon, variant = text.partition(":")
    key, choices = (
        ("cells.strategy", BUILT_IN)
        if strategy == "cells"
        else ("control.forecast", get_args(Method))
    )
    is_misspelled = variant in (*choices, *BUILT_IN) and get_close_matches(
        strategy, NAMES, cutoff=0.7
    )
    if colon and strategy not in NAMES and not is_misspelled:
        return {"control.strategy": text}
    if strategy in Measures.model_fields:
        problem = f"is a measure. Put a strategy before it, as in none+{strategy}."
    elif strategy not in NAMES:
        problem = f"is no strategy. {suggest(strategy, NAMES)}"
    elif colon and not declared(strategy).plans and strategy != "cells":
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
