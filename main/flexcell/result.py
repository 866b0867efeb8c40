"""What users hold after a run: its folder's tables, with the report's charts."""

import json
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from typing import Any

from flexcell.errors import InputError
from flexcell.public import public
from flexcell.report import COMPARISON
from flexcell.results.folder import read_summary
from flexcell.results.stored import StoredRun


class Result(StoredRun):
    """A run's summary, tables and charts. A table is read when first used. Times are in UTC."""

    def _repr_html_(self) -> str:
        from flexcell.report import notebook

        return notebook.as_html(self)

    @public
    def plot(self, chart: str = "Net power", beside: Iterable[StoredRun] = ()) -> Any:
        """One of the report's `charts` as a Plotly figure, with other runs of the same homes."""
        from flexcell.report import notebook

        return notebook.figure([self, *beside], chart)

    @public
    def geojson(self) -> dict[str, Any]:
        """The buses, lines, transformers and homes with their figures, as a FeatureCollection.

        Its `coordinate_system` is `longitude_latitude`, `own` or `schematic`.
        """
        from flexcell.report.geojson import geojson

        return geojson(self)

    @property
    def charts(self) -> list[str]:
        """The titles that `plot` takes."""
        from flexcell.report import notebook

        return list(notebook.all_charts([self]))


@public
def load(folder: str | PathLike[str]) -> Result:
    """Open a run folder, whether its run has finished, was cut short or is still going."""
    return Result.open(folder)


def open_runs(folder: Path) -> dict[str, Result]:
    """The run that a folder holds, or those of its comparison, by their labels."""
    if read_summary(folder) or not (folder / COMPARISON).exists():
        return {"": load(folder)}
    try:
        about = json.loads((folder / COMPARISON).read_bytes())
        names, labels = [str(name) for name in about["runs"]], dict(about.get("labels", {}))
    except (OSError, ValueError, LookupError, TypeError):
        raise InputError(f"{folder / COMPARISON}: is damaged. Compare again.") from None
    return {str(labels.get(name, name)): load(folder / name) for name in names}
