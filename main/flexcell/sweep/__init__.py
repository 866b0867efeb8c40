"""Run a scenario for each combination of some keys' values, and gather the KPIs in one table."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flexcell.callable_module import call_module_as
from flexcell.errors import InputError
from flexcell.results import Progress
from flexcell.scenario import ScenarioLike
from flexcell.strategies import document_of
from flexcell.sweep.cluster import connected, outcomes_of
from flexcell.sweep.folder import SweepFolder
from flexcell.sweep.parcel import Outcome, Packer
from flexcell.sweep.variants import Variant, combinations, variants_of

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Outcome", "Variant", "sweep"]


def sweep_table(
    scenario: ScenarioLike,
    vary: Mapping[str, Iterable[Any]] | Sequence[str],
    out: str | PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    notify: Callable[[str], None] = lambda text: None,
) -> pd.DataFrame:
    """Run a scenario for each combination of some keys' values. The table has a row for each.

    A variant that fails has its `status` and `error` there. `attrs["folder"]` is the folder.

    Args:
        scenario: A YAML file, or a dictionary with the same keys.
        vary: Values by dotted keys, such as `{"seed": range(10), "control.strategy": [mine]}`.
        out: For the table and the finished variants. The default is `runs/sweep-NAME`.
        overrides: Values for dotted keys in all variants.
        scheduler: The address of a Dask cluster. The default is one on this machine.
        workers: The processes of that one. The default is one for each core.
        progress: Called with the variants done and those to do.
        notify: Called with what should not wait for the end.

    Raises:
        InputError: Every variant is bad input.
        RunError: The cluster is lost.
    """
    import pandas as pd

    table, _ = sweep(
        scenario,
        [vary] if isinstance(vary, str) else vary,
        None if out is None else Path(out),
        overrides or {},
        scheduler=scheduler,
        workers=workers,
        progress=progress,
        notify=notify,
    )
    rows = pd.read_parquet(table.with_suffix(".parquet"))
    rows.attrs = {"folder": str(table.parent)}
    return rows


def sweep(
    scenario: ScenarioLike,
    varied: Mapping[str, Iterable[Any]] | Sequence[str],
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
    variants = combinations(varied) if isinstance(varied, Mapping) else variants_of(varied)
    document = document_of(scenario, overrides)
    packer = Packer(document)
    folder = SweepFolder(
        out or Path("runs", f"sweep-{document.path.stem}" if document.path else "sweep")
    )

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


call_module_as(__name__, sweep_table)
