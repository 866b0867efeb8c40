"""What each release offered and wrote. pin.py records it."""

import json

import pytest

from tests.releases.pin import FOLDER

RELEASES = sorted(path.parent for path in FOLDER.glob("*/names.json"))

OF_HOMES_ALONE = ("load_kwh", "pv_kwh", "self_consumption_pct", "self_sufficiency_pct")
"""ba33fa4 left the sites out of these, though its import and export held them."""


def assert_released_kpis(example, kpis):
    for release in RELEASES:
        assert_keeps(kpis, json.loads((release / "examples.json").read_text()).get(example, {}))


def assert_keeps(figures, released):
    """A figure may be added, but none may change or go."""
    found = flattened(figures)
    for name, value in flattened(released).items():
        if name in OF_HOMES_ALONE and "other_generation_kwh" in found:
            continue
        is_number = isinstance(value, float)
        assert found[name] == (pytest.approx(value, 1e-6, 1e-6) if is_number else value), name


def flattened(kpis, prefix=""):
    flat = {}
    for name, value in kpis.items():
        key = prefix + name
        flat |= flattened(value, f"{key}.") if isinstance(value, dict) else {key: value}
    return flat
