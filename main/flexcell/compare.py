"""Run one scenario under several strategies."""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

from flexcell.errors import InputError, suggest
from flexcell.inputs import read_inputs
from flexcell.report import COMPARISON, write_report
from flexcell.results import Result, RunFolder, new_run_id
from flexcell.results.folder import REPORT, cannot_write, read_summary
from flexcell.run import IN_CONTAINERS, run
from flexcell.scenario import load_scenario
from flexcell.scenario.cells import BUILT_IN
from flexcell.scenario.control import PLANNING, Strategy
from flexcell.scenario.unused import is_unused, unused_keys
from flexcell.wiring import wire
from flexcell_sims.predictor.model import Method


def compare(
    scenario: Path,
    strategies: Sequence[str],
    out: Path | None,
    overrides: Mapping[str, Any],
    *,
    overwrite: bool,
    starting: Callable[[str], None],
    **options: Any,
) -> tuple[Path, dict[str, Result]]:
    """The folder, and the run in each of its own. Nothing runs unless all of them can.

    The noise depends on the seed and the homes' names alone, so all runs have the same.
    """
    variants = {text.replace(":", "-"): {**overrides, **_keys(text)} for text in strategies}
    if len(variants) < max(len(strategies), 1):
        raise InputError("--strategies: must name each one once. Write it like none,local.")
    documents, unused = {}, {}
    for label, keys in variants.items():
        study, document = load_scenario(scenario, keys)
        inputs = read_inputs(study, document, solves_here=options["launch"] not in IN_CONTAINERS)
        wire(study, document, inputs)
        documents[label] = document
        unused[label] = unused_keys(study, options["launch"], is_live=False)
    if not inputs.homes.names:
        raise InputError(f'{scenario}: has no homes or cells for a strategy. Use "flexcell sweep".')
    folder = out or Path("runs", new_run_id(study.name))
    _check_free(folder, list(variants), overwrite)
    runs = {}
    for label, document in documents.items():
        starting(label)
        document.used_elsewhere = {
            key
            for key in unused[label]
            if not all(is_unused(key, others) for others in unused.values())
        }
        runs[label] = run(document, folder / label, overwrite=overwrite, **options)
    try:
        text = json.dumps({"format": 1, "runs": list(runs)}) + "\n"
        RunFolder(folder).write_text(COMPARISON, text)
    except OSError as error:
        raise cannot_write(error) from None
    write_report(folder, runs)
    return folder, runs


def _keys(text: str) -> dict[str, str]:
    """For STRATEGY, STRATEGY:FORECAST or cells:STRATEGY."""
    strategy, colon, variant = text.partition(":")
    key, choices = (
        ("cells.strategy", BUILT_IN)
        if strategy == "cells"
        else ("control.forecast", get_args(Method))
    )
    if strategy not in get_args(Strategy):
        problem = f"is no strategy. {suggest(strategy, get_args(Strategy))}"
    elif colon and strategy not in (*PLANNING, "cells"):
        problem = f"uses no forecast. Write {strategy} alone."
    elif colon and variant not in choices:
        problem = f'has no variant "{variant}". {suggest(variant, choices)}'
    else:
        return {"control.strategy": strategy} | ({key: variant} if colon else {})
    raise InputError(f'--strategies: "{strategy}" {problem}')


def _check_free(folder: Path, labels: list[str], overwrite: bool) -> None:
    if read_summary(folder) or ((folder / REPORT).exists() and not (folder / COMPARISON).exists()):
        raise InputError(f"{folder}: holds a run or a {REPORT} of its own. Give another --out.")
    if not overwrite and (
        (folder / COMPARISON).exists() or any(read_summary(folder / n) for n in labels)
    ):
        raise InputError(f"{folder}: already holds runs. Give another --out, or add --overwrite.")
