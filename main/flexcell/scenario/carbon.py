"""How much CO₂ a kWh from the grid stands for."""

from typing import Annotated, Any, ClassVar

from pydantic import AfterValidator, PlainSerializer, PlainValidator, StrictStr, ValidationInfo

from flexcell.scenario.price_tables import plain, time_of_day
from flexcell.scenario.section import Conditions
from flexcell.scenario.series_file import SeriesFile
from flexcell.units import parse_unit


def _unit(text: str) -> str:
    if not (unit := parse_unit(text)) or unit.kind != "intensity":
        raise ValueError("no unit of carbon intensity. Use g/kWh, kg/kWh, kg/MWh, t/MWh or lb/MWh.")
    return unit.name


class CarbonFile(SeriesFile):
    """The grid's carbon intensity, in a file."""

    unit: Annotated[StrictStr, AfterValidator(_unit)] | None = None
    """g/kWh, kg/kWh, kg/MWh, t/MWh or lb/MWh, unless the file states it."""
    published: Annotated[StrictStr, AfterValidator(time_of_day)] | None = None
    """The local time at which planners learn the next day's values."""

    conditions: ClassVar[Conditions] = {
        "published": (
            lambda own, run: (
                (control := run.scenario.control).forecast != "perfect"
                and (control.is_own or control.minds_carbon)
            ),
            "it says when a plan learns the intensity, and here none reads it or it knows it all",
        ),
    }


def _carbon(value: Any, info: ValidationInfo) -> float | CarbonFile:
    if isinstance(value, dict | CarbonFile):
        return CarbonFile.model_validate(value, context=info.context)
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value < 1e9:
        raise ValueError(
            "no carbon intensity. Use a number of 0 or more in g/kWh, or {file: intensity.csv}."
        )
    return float(value)


Carbon = Annotated[
    float | CarbonFile, PlainValidator(_carbon, float | CarbonFile), PlainSerializer(plain)
]
