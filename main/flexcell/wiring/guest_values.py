"""What flexcell's own inputs accept from a guest."""

import math
from typing import Any

from flexcell.errors import dotted
from flexcell.wiring.blueprint import Link

LIMITS = ("import_limit_kw", "export_limit_kw")
"""Infinity is no fault in these: it lifts the limit."""


def need_unmet(link: Link, value: Any, homes: int) -> str | None:
    """What the link's target needs, if it cannot take this plain value. None is no new value."""
    if value is None:
        return None
    if link.to_kw is not None:
        if not isinstance(value, bool) and _is_number(value) and value * link.to_kw >= 0:
            return None
        return (
            f"{dotted(link.source_key[:-1])} needs a power of 0 or "
            f"{'more' if link.to_kw > 0 else 'less'}. Check the attribute, and the key negative."
        )
    if "." in link.input:  # It is one home's.
        homes = 1
    values = value if isinstance(value, list) and len(value) in (1, homes) else [value]
    if all(_is_number(one) or (link.input in LIMITS and one == math.inf) for one in values):
        return None
    each = f", or a list with one for each of the {homes:,} homes" * (homes > 1)
    return f"homes.{link.input} needs a finite number{each}. Correct that value."


def _is_number(value: Any) -> bool:
    """No sum of such numbers can overflow."""
    return isinstance(value, int | float) and abs(value) <= 1e100
