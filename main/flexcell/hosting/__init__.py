"""Hosting capacity: the largest share of homes with a device at which the grid keeps its limits."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any

from flexcell.errors import InputError, suggest
from flexcell.hosting.searcher import Searcher
from flexcell.options import with_options
from flexcell.public import public
from flexcell.report.capacity import DEVICES
from flexcell.scenario import ScenarioLike
from flexcell.strategies import Entries
from flexcell.study import StudyOptions, check_count
from flexcell.study.grid_files import GridPaths
from flexcell.study.grids import ask_grids

if TYPE_CHECKING:
    import pandas as pd

DRAWS = 10


@public
@with_options(options=StudyOptions)
def capacity(
    scenario: ScenarioLike,
    device: str,
    *,
    draws: int = DRAWS,
    strategies: Entries | None = None,
    grids: GridPaths | None = None,
    out: str | PathLike[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    scan: bool = False,
    options: StudyOptions,
) -> pd.DataFrame:
    """The largest share that breaks no limit, with a row for each strategy and draw.

    The table's `attrs` describe the study, and hold its `warnings`.

    Args:
        scenario: A YAML file, or a dictionary with the same keys.
        device: `pv`, `car` or `heat_pump`.
        draws: The number of seeds, from the scenario's own upwards.
        strategies: Such as `["none", "coordinated+envelopes", mine]`, as for `compare`. The
            default is the scenario's.
        grids: Grid files in place of the scenario's: a pattern, a folder, or a list of them. The
            table then has the columns `grid` and `error`, and `attrs["grids"]` has the ranking.
        out: A folder for capacity.parquet and report.html. Without it, nothing is written.
        overrides: Values for dotted keys, such as `{"grid.limits.vm_max_pu": 1.05}`.
        scan: Try every share in turn, in place of the search.
        workers: The most processes at work. The default is one for each core.
        cluster: The address of a Dask scheduler, whose workers then do the work.
        overwrite: Replace a study that `out` already holds.
        progress: Called with the rows done and the rows in all.
        notify: Called with what should not wait for the end.
        waiting: Called with what it is busy with before the first search and after the last.

    Raises:
        InputError: The input is bad.
        RunError: A run failed. `out` holds the rows so far, as it does after Ctrl-C, and the
            same call goes on from there.
    """
    if device not in list(DEVICES):
        raise InputError(f'--device: "{device}" is no such device. {suggest(device, DEVICES)}')
    check_count("draws", draws)
    return ask_grids(
        Searcher(device, scan), scenario, grids, strategies, overrides, draws, out, options
    )
