"""Keep text from being run as a formula when a CSV file is opened in a spreadsheet."""

import re
from typing import Any

_FORMULA = re.compile(r"[\t\r\n]|\s*[-=+@]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def as_cell(value: Any) -> Any:
    """Such text gets an apostrophe before it. Numbers stay as they are, also in text."""
    is_formula = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if is_formula else value
