"""The built-in strategies. Each declares itself as `STRATEGY` in the file of its name."""

from importlib import import_module

from flexcell.control.strategy import Strategy

NAMES = (
    "none",
    "self_consumption",
    "min_max",
    "local",
    "coordinated",
    "cells",
    "price",
    "market",
    "opf",
)


def declared(name: str | None) -> Strategy:
    """Any other name is that of a user's strategy. None stands for a scenario without homes."""
    module = "none" if name is None else name if name in NAMES else "own"
    found: Strategy = import_module(f"{__name__}.{module}").STRATEGY
    return found
