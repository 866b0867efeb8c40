"""What a run folder's scenario.yaml says about the run."""

from datetime import datetime
from functools import lru_cache
from pathlib import Path
from typing import Any

import yaml

from flexcell.errors import InputError
from flexcell.results.folder import SCENARIO
from flexcell.times import parse_duration


@lru_cache(maxsize=1)
def _parsed(text: bytes) -> Any:
    """A report asks several times, and thousands of entries take seconds. Nobody may change it."""
    return yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))


class Settings:
    """Read without validation, since the files that the scenario names may be long gone."""

    def __init__(self, folder: Path) -> None:
        try:
            scenario = _parsed((folder / SCENARIO).read_bytes())
            self.start_s = round(datetime.fromisoformat(scenario["start"]).timestamp())
            self.step_s = round(parse_duration(scenario["step"]).total_seconds())
            self.timezone: str = scenario["timezone"]
            self.control: dict[str, Any] = dict(scenario["control"])
            self.tariff: dict[str, Any] = scenario.get("tariff", {})
            self.record: dict[str, Any] = scenario.get("record", {})
            self.scenario: dict[str, Any] = scenario
            self.has_homes = bool(scenario.get("homes"))
        except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError):
            raise InputError(
                f"{folder / SCENARIO}: is missing or was changed. Restore it."
            ) from None
