"""Each flow is in several tables, KPIs and bills, and they must all give the same figure."""

import numpy as np
import pandas as pd
import pytest

from tests.communities import by_home, shared_kw


def close(found, expected, tolerance=1e-8):
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=tolerance)


def assert_tables_agree(result):
    """For homes without other sites."""
    step_h = result.total.time.diff().iloc[1] / pd.Timedelta("1h")
    net_kw, kpis = by_home(result), result.kpis
    joint_kw = net_kw.sum(axis=1)
    for side, kw in (("import", joint_kw.clip(0)), ("export", (-joint_kw).clip(0))):
        close([kpis[f"peak_{side}_kw"], kpis[f"{side}_kwh"]], [kw.max(), kw.sum() * step_h])
    for name in ("pv", "curtailed", "car", "heat_pump"):
        if f"{name}_kw" in result.homes:
            close(kpis[f"{name}_kwh"], by_home(result, f"{name}_kw").sum() * step_h)
    if "curtailed_kwh" in kpis:
        close(sum(kpis["curtailed_kwh_by_home"].values()), kpis["curtailed_kwh"], 1e-6)
    if result.grid is not None:
        solved = result.grid.converged.to_numpy(bool)
        close((result.grid.p_kw - result.grid.loss_kw)[solved], joint_kw[solved], 1e-4)
        close(kpis["loss_kwh"], result.grid.loss_kw.sum() * step_h)
    if result.prices is not None:
        assert_bills_agree(result, net_kw, step_h)


def assert_bills_agree(result, net_kw, step_h):
    """With one tariff, no charges and no fees, and all homes in any community."""
    kpis, buy, sell = result.kpis, result.prices.buy.to_numpy(), result.prices.sell.to_numpy()
    alone = (buy @ net_kw.clip(0) + sell @ net_kw.clip(max=0)) * step_h
    close(list(kpis.get("bills_alone", kpis["bills"]).values()), alone)
    parts = sum(value for name, value in kpis.items() if name.endswith("_cost"))
    assert kpis["cost"] == pytest.approx(parts) == pytest.approx(sum(kpis["bills"].values()))
    if (community := result.community) is not None:
        shared = shared_kw(net_kw) * (buy >= sell)
        close(community.shared_kw, shared)
        close(community.import_kw, net_kw.clip(0).sum(axis=1) - shared)
        close(community.export_kw, (-net_kw).clip(0).sum(axis=1) - shared)
        close(kpis["shared_kwh"], shared.sum() * step_h)
        close(kpis["cost"], (buy @ community.import_kw - sell @ community.export_kw) * step_h)
