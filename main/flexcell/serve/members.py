"""How a folder of members' files is read, and the scenario that settles them."""

import re
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import yaml

from flexcell.errors import InputError
from flexcell.inputs import read_inputs
from flexcell.inputs.meters.proposal import propose
from flexcell.scenario import load_scenario
from flexcell.scenario.dialect import Dumper
from flexcell.serve.reading import period_facts
from flexcell.serve.tasks import Members
from flexcell.times import duration_text, parse_duration

_TITLE = "# A statement for each member, from a folder of meter files.\n"
_PLACE = re.compile(r"^(--set|scenario): (homes\.0\.meters fails at )?")


def members_of(task: Members) -> dict[str, Any]:
    """There is a `scenario` only if a run would take it and its files."""
    answer: dict[str, Any] = {}
    try:
        data, members, warnings, problems = propose(Path(task.file), task.overrides)
        answer = {"members": members, "warnings": warnings}
        if problems:
            raise InputError(*problems)
        data |= _period(data, task.first_day, task.last_day)
        answer["facts"] = period_facts(data)
        answer["warnings"] = read_inputs(*load_scenario(data), has_folder=True).warnings
    except InputError as error:
        lines = (_PLACE.sub("", line).replace(f"{Path.cwd()}/", "") for line in error.lines)
        return answer | {"problems": list(lines)}
    text = yaml.dump(data, Dumper=Dumper, sort_keys=False, allow_unicode=True)
    return answer | {"scenario": _TITLE + text, "problems": []}


def _period(data: dict[str, Any], first_day: date | None, last_day: date | None) -> dict[str, str]:
    """Whole days on the local clock, of which one may have 23 or 25 hours."""
    if not (first_day or last_day):
        return {}
    zone, start = ZoneInfo(data["timezone"]), datetime.fromisoformat(data["start"])
    end = start + parse_duration(data["duration"])
    if first_day:
        start = datetime.combine(first_day, time(), zone)
    if last_day:
        end = datetime.combine(last_day + timedelta(days=1), time(), zone)
    if (seconds := end.timestamp() - start.timestamp()) <= 0:
        raise InputError(
            f"The period would start on {start:%Y-%m-%d} and end before that. Check both days."
        )
    return {"start": start.isoformat(" "), "duration": duration_text(timedelta(seconds=seconds))}
