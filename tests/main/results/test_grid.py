import numpy as np
import pytest

from tests.builders import feeder, file_source, scenario


def test_a_5_mw_step_is_marked_and_leaves_the_others_right(run):
    def with_load(values):
        mine = {"name": "home", "load": file_source(values)}
        return run(scenario(mine, duration="4h", grid=feeder()))

    calm, struck = with_load([10, 20, 30, 40]), with_load([10, 5000, 30, 40])
    assert struck.grid.converged.tolist() == [True, False, True, True]
    assert struck.grid.drop(columns=["time", "converged"]).loc[1].isna().all()
    assert struck.buses.vm_pu[3:6].isna().all()
    assert struck.grid.drop(1).equals(calm.grid.drop(1))
    assert struck.kpis["steps_not_converged"] == 1
    assert struck.kpis["vm_min_pu"] == calm.grid.vm_min_pu[3]
    assert struck.kpis["loss_kwh"] == pytest.approx(np.delete(calm.grid.loss_kw, 1).sum())
    assert "did not converge in 1 of the steps, first at 2025-01-15 01:00" in struck.warnings[-1]
    assert not calm.warnings


def test_an_overload_warns(run):
    result = run(scenario({"name": "a", "load": {"constant_kw": 200}}, grid=feeder()))
    assert result.warnings[0].startswith("A line is overloaded")
