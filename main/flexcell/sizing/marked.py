"""Without a battery to try, `size` chooses the sizes that a scenario marks `up_to`."""

from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from flexcell.errors import InputError, flag_of
from flexcell.scenario import Document, ScenarioLike, load_scenario
from flexcell.sizing.additions import Additions
from flexcell.sizing.finance import Finance
from flexcell.study import StudyOptions
from flexcell.systems import declared_in

if TYPE_CHECKING:
    import pandas as pd

_USED = ("life_years", "interest_pct", "overrides")


def size_marked(
    source: ScenarioLike,
    terms: Finance,
    additions: Additions,
    out: str | PathLike[str] | None,
    options: StudyOptions,
) -> pd.DataFrame:
    """A system's file in this package declares the function that sizes it."""
    nothing = InputError(
        "--battery-kwh: is missing. Give the capacities to try and their price, as in "
        "--battery-kwh 0,5,10 --cost-per-kwh 500, or mark sizes with up_to in a scenario."
    )
    if isinstance(source, str | PathLike) and Path(source).suffix not in (".yaml", ".yml"):
        raise nothing
    options.waiting("Loading the data")
    document = Document.open(source, additions.overrides)
    if "up_to" not in str(document.data):
        raise nothing
    defaults = vars(Finance(0.0)) | vars(Additions()) | {"cluster": None}
    given = vars(terms) | vars(additions) | {"cluster": options.cluster}
    given["reading"] = given["reading"] or None
    problems = [
        f"{flag_of(key)}: has no use for sizes that are marked up_to. Drop it."
        for key, value in given.items()
        if key not in _USED
        and (value is not None if defaults[key] is None else value != defaults[key])
    ]
    if problems := problems or terms.problems():
        raise InputError(*problems)
    for size in declared_in("flexcell.sizing").values():
        table: pd.DataFrame | None = size(
            document, terms, None if out is None else Path(out), options
        )
        if table is not None:
            return table
    load_scenario(document)  # It names a key that takes no up_to.
    raise nothing
