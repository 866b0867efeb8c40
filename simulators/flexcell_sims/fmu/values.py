"""What the variables of an FMU can hold."""

import math
import re
from typing import Any


def is_real(kind: str) -> bool:
    return kind in ("Real", "Float32", "Float64")


def as_type(value: Any, kind: str) -> Any:
    """`value` for a variable of this FMI type. Raises `ValueError` with what that takes."""
    is_number = isinstance(value, int | float) and (abs(value) < 1e300 or value == math.inf)
    if kind == "String":
        if isinstance(value, str):
            return value
        raise ValueError("text")
    if kind == "Boolean":
        if is_number and value in (0, 1):
            return bool(value)
        raise ValueError("true or false")
    if is_real(kind):
        if is_number:
            return float(value)
        raise ValueError("a number")
    count = 2 ** int(re.sub(r"\D", "", kind) or 32)
    least = 0 if kind.startswith("U") else -count // 2
    if is_number and least <= value < least + count and value == int(value):
        return int(value)
    raise ValueError(f"a whole number from {least:,} to {least + count - 1:,}")
