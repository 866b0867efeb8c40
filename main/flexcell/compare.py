"""Run one scenario under several strategies and measures."""

import json
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from flexcell.errors import InputError
from flexcell.inputs import read_inputs
from flexcell.report import COMPARISON, write_report
from flexcell.results import Result, RunFolder, new_run_id
from flexcell.results.folder import REPORT, cannot_write, read_summary
from flexcell.run import IN_CONTAINERS, run
from flexcell.strategies import load_variants
from flexcell.wiring import wire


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
    variants = load_variants(scenario, strategies, overrides, options["launch"])
    for study, document in variants.values():
        inputs = read_inputs(study, document, solves_here=options["launch"] not in IN_CONTAINERS)
        wire(study, document, inputs)
    if not inputs.homes.names:
        raise InputError(f'{scenario}: has no homes or cells for a strategy. Use "flexcell sweep".')
    folder = out or Path("runs", new_run_id(study.name))
    _check_free(folder, list(variants), overwrite)
    runs = {}
    for label, (_, document) in variants.items():
        starting(label)
        runs[label] = run(document, folder / label, overwrite=overwrite, **options)
    try:
        text = json.dumps({"format": 1, "runs": list(runs)}) + "\n"
        RunFolder(folder).write_text(COMPARISON, text)
    except OSError as error:
        raise cannot_write(error) from None
    write_report(folder, runs)
    return folder, runs


def _check_free(folder: Path, labels: list[str], overwrite: bool) -> None:
    if read_summary(folder) or ((folder / REPORT).exists() and not (folder / COMPARISON).exists()):
        raise InputError(f"{folder}: holds a run or a {REPORT} of its own. Give another --out.")
    if not overwrite and (
        (folder / COMPARISON).exists() or any(read_summary(folder / n) for n in labels)
    ):
        raise InputError(f"{folder}: already holds runs. Give another --out, or add --overwrite.")
