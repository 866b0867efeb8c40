"""What each release offered and wrote. pin.py records it."""

import json

import pytest

from flexcell.results.settings import Settings
from tests.releases.pin import FOLDER

RELEASES = sorted(path.parent for path in FOLDER.glob("*/names.json"))

ROUNDING = 2e-5
"""Between two processors, the same release's KPIs of the village differ by 4e-6."""

OF_HOMES_ALONE = ("load_kwh", "pv_kwh", "self_consumption_pct", "self_sufficiency_pct")
"""ba33fa4 left the sites out of these, though its import and export held them."""


def assert_released_kpis(example, result):
    for release in RELEASES:
        released = json.loads((release / "examples.json").read_text()).get(example, {})
        assert_same_run(result, released, release)


def assert_same_run(result, released, source):
    """ba33fa4's strategy price trusted one forecast. Its plans may change, but not cost more."""
    if "ba33fa4" not in source.parts:
        assert_keeps(result.kpis, released, but=())
        return
    if released and Settings(result.path).control["strategy"] == "price":
        assert result.kpis["cost"] <= released["cost"] + 1e-6
        assert released.keys() <= result.kpis.keys()
        released = {
            k: v for k, v in released.items() if "without" in k or k in ("load_kwh", "pv_kwh")
        }
    assert_keeps(result.kpis, released)


def assert_keeps(figures, released, but=OF_HOMES_ALONE):
    """A figure may be added, but none may change or go."""
    found = flattened(figures)
    for name, value in flattened(released).items():
        if name in but and "other_generation_kwh" in found:
            continue
        is_number = isinstance(value, float)
        assert found[name] == (pytest.approx(value, ROUNDING, 1e-6) if is_number else value), name


def flattened(kpis, prefix=""):
    flat = {}
    for name, value in kpis.items():
        key = prefix + name
        flat |= flattened(value, f"{key}.") if isinstance(value, dict) else {key: value}
    return flat
