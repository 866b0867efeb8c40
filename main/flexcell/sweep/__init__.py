"""Run a scenario for each combination of some keys' values, and gather the KPIs in one table."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from flexcell.errors import InputError
from flexcell.results import Progress
from flexcell.scenario import Document
from flexcell.sweep.cluster import connected, outcomes_of
from flexcell.sweep.folder import SweepFolder
from flexcell.sweep.parcel import Outcome, Packer
from flexcell.sweep.variants import Variant, variants_of

__all__ = ["Outcome", "Variant", "sweep"]


def sweep(
    scenario: Path,
    varied: Sequence[str],
    out: Path | None,
    overrides: Mapping[str, Any],
    *,
    scheduler: str | None,
    workers: int | None,
    progress: Progress | None,
    notify: Callable[[str], None],
) -> tuple[Path, dict[Variant, Outcome]]:
    """The table's path, and each variant's outcome. What the folder holds already is not run again.

    Raises `InputError` if every variant is bad input, and `RunError` if the cluster is lost.
    """
    variants = variants_of(varied)
    document = Document.read(scenario)
    for key, value in overrides.items():
        document.override(key, value)
    packer = Packer(document)
    folder = SweepFolder(out or Path("runs", f"sweep-{scenario.stem}"))

    outcomes: dict[Variant, Outcome] = {}
    for variant in variants:
        try:
            outcomes[variant] = folder.finished(packer.pack(variant).digest) or Outcome("pending")
        except InputError as error:
            outcomes[variant] = Outcome.of(error)
    _refuse_if_all_invalid(outcomes)
    if skipped := sum(outcome.status == "finished" for outcome in outcomes.values()):
        notify(f"Skipping {skipped:,} of {len(variants):,} variants, which are finished.")

    if pending := [variant for variant in variants if outcomes[variant].status == "pending"]:
        with connected(scheduler, workers, len(pending)) as client:
            folder.claim()
            try:
                arriving = outcomes_of(client, packer, pending, notify)
                for done, (variant, digest, outcome) in enumerate(arriving, 1):
                    outcomes[variant] = outcome
                    folder.keep(digest, outcome)
                    if progress:
                        progress(done, len(pending))
            except BaseException as error:
                folder.write_table(outcomes)
                error.add_note(f"{folder.table} has what is finished. Repeat the command to go on.")
                raise
    folder.write_table(outcomes)
    _refuse_if_all_invalid(outcomes)
    return folder.table, outcomes


def _refuse_if_all_invalid(outcomes: Mapping[Variant, Outcome]) -> None:
    if all(outcome.status == "invalid" for outcome in outcomes.values()):
        lines = (line for outcome in outcomes.values() for line in outcome.error.splitlines())
        raise InputError(*list(dict.fromkeys(lines))[:30])
