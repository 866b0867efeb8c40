"""Rules with hysteresis: equations (6) to (8) of Chatziagorakis et al."""

from collections.abc import Mapping
from typing import Any

Rule = Mapping[str, Any]


def holds(rule: Rule, readings: Mapping[str, float], was_on: bool) -> bool:
    """Inside its band, a threshold keeps what the rule switches as it was.

    Under `not` that memory is turned round too. So having been on never speaks for going off, and
    no rule can chatter while its readings stand still.
    """
    if "all" in rule:
        return all(holds(part, readings, was_on) for part in rule["all"])
    if "any" in rule:
        return any(holds(part, readings, was_on) for part in rule["any"])
    if "not" in rule:
        return not holds(rule["not"], readings, not was_on)
    value, start = readings[rule["read"]], rule["below" if "below" in rule else "above"]
    limit: float = rule.get("until", start) if was_on else start
    return value < limit if "below" in rule else value > limit
