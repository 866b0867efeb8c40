"""What each release offered and wrote. pin.py records it."""

import json

import pytest

from tests.releases.pin import FOLDER

RELEASES = sorted(path.parent for path in FOLDER.glob("*/names.json"))


def assert_released_kpis(example, kpis):
    for release in RELEASES:
        assert_keeps(kpis, json.loads((release / "examples.json").read_text()).get(example, {}))


def assert_keeps(figures, released):
    """A figure may be added, but none may change or go."""
    found = flattened(figures)
    for name, value in flattened(released).items():
        is_number = isinstance(value, float)
        assert found[name] == (pytest.approx(value, 1e-6, 1e-6) if is_number else value), name


def flattened(kpis, prefix=""):
    flat = {}
    for name, value in kpis.items():
        key = prefix + name
        flat |= flattened(value, f"{key}.") if isinstance(value, dict) else {key: value}
    return flat
