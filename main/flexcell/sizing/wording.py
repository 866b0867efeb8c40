"""Messages about a file source, for a user who gave options and wrote no scenario."""

import re
from pathlib import Path

from flexcell.errors import flag_of

ROLES = ("import", "export", "load", "pv", "net")
SOURCE_KEYS = (
    "column", "where", "unit", "counter", "negative", "clip", "decimal", "sheet", "table",
    "time_column", "date_order", "timezone", "stamp", "gaps",
)  # fmt: skip
"""The keys of a file source that are options of the command."""

_SOURCE = re.compile(r"^scenario: homes\.0\.(?:meter\.\w+|load|pv)[.\w]* (?:fails at )?")
_ADVISED_KEY = re.compile(rf"\b([Ss]et|[Aa]dd|[Cc]hange) ({'|'.join(SOURCE_KEYS)})\b( to true)?")


def with_options(line: str, path: Path) -> str:
    text, count = _SOURCE.subn("", line)
    text = text.replace(str(path.absolute()), str(path))
    if count and path.name not in text:
        text = f"{path}: {text}"
    text = text.removeprefix("scenario: ").replace(" Each key is a flag here, such as --unit.", "")
    text = text.replace(": homes.0.meter.", ".").replace("homes.0.battery can", "The battery can")
    return _ADVISED_KEY.sub(lambda found: f"{found[1]} {flag_of(found[2])}", text)
