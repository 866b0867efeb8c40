"""Counts, lists and lengths of time in a sentence."""

from collections.abc import Sequence


def counted(count: int, one: str, several: str = "") -> str:
    """`several` is for a plural that does not end in s."""
    return f"{count:,} {one if count == 1 else several or f'{one}s'}"


def joined(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def some_of(names: Sequence[str], most: int = 3) -> str:
    more = len(names[most:])
    return joined([*names[:most], f"{more:,} more"] if more else names)


def period_text(days: float) -> str:
    amount, unit = (days, "day") if days >= 1 else (24 * days, "hour")
    return f"{round(amount, 1):,g} {unit}{'s' * (round(amount, 1) != 1)}"
