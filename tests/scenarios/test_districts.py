"""Grids that are too large for tables of how each home affects each other."""

import numpy as np
import pytest

from benchmarks import measures
from flexcell_sims.grid import inverters
from flexcell_sims.operator import zones

NOON = {"start": "2025-06-16 10:00", "duration": "3h"}


@pytest.fixture(scope="module", params=[False, True], ids=["two transformers", "one"])
def district(request):
    return measures.district(2, one_transformer=request.param)


def test_many_inverters_settle_where_newtons_method_finds_them(run, district, monkeypatch):
    study = measures.study(district, {"volt_var": True, "volt_watt": True}, ".") | NOON
    with monkeypatch.context() as patch:
        patch.delattr(inverters.Inverters, "_slopes")
        mixed = run(study)
    monkeypatch.setattr(inverters, "MOST_DENSE", 1000)
    dense = run(study)
    assert mixed.kpis["curtailed_kwh"] > 0
    for column in ("pv_kw", "inverter_kvar"):
        np.testing.assert_allclose(mixed.homes[column], dense.homes[column], atol=1e-3)


@pytest.mark.parametrize("sharing", ["equal", "most_energy"])
def test_envelopes_by_zone_keep_the_limits_and_export_as_much(run, district, sharing, monkeypatch):
    study = measures.study(district, {"envelopes": {"sharing": sharing}}, ".") | NOON
    monkeypatch.setattr(zones, "MOST_PLACES", 57)
    zoned = run(study)
    monkeypatch.setattr(zones, "MOST_PLACES", 1000)
    whole = run(study)
    assert zoned.kpis["violation_h"] == 0
    assert zoned.kpis["curtailed_kwh"] > 100
    assert zoned.kpis["export_kwh"] != whole.kpis["export_kwh"]
    assert zoned.kpis["export_kwh"] > 0.99 * whole.kpis["export_kwh"]
