"""`flexcell inspect` as a function."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flexcell.errors import InputError
from flexcell.public import public, spoken

if TYPE_CHECKING:
    import pandas as pd


@public
def inspect(source: str | PathLike[str] | Mapping[str, Any], **keys: Any) -> pd.DataFrame:
    """How a file of measured values, weather or a grid is read, as one row of figures.

    The table's `attrs` hold the `facts` in words, the `warnings`, and the `source` for a scenario.
    For a grid that lists its customers, they also hold a whole `scenario`.

    Args:
        source: The file, or a dictionary like a scenario's file source, with the key `file`.
        keys: Further keys of that source, such as `column` and `unit`, or a grid's `customers`.

    Raises:
        InputError: The file cannot be read so.
    """
    import pandas as pd

    from flexcell.inputs.inspection import inspect_file

    keys = {**(source if isinstance(source, Mapping) else {"file": source}), **keys}
    if not isinstance(file := keys.pop("file", None), str | PathLike):
        raise InputError(
            'inspect: needs a data file. Give its path, alone or under the key "file".'
        )
    found = inspect_file(Path(file), keys)
    table = pd.DataFrame([found.figures], index=pd.Index([str(file)], name="file"))
    warnings = list(map(spoken, found.warnings))
    table.attrs = {"facts": found.facts, "warnings": warnings, "source": found.source}
    table.attrs |= {"scenario": found.scenario} if found.scenario else {}
    return table
