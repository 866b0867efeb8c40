from functools import cache

import numpy as np
import pytest

from flexcell_sims.grid.circuit import Circuit
from flexcell_sims.grid.inverters import Inverters
from tests.grids import on_cable, on_each_phase

BUSES = 13
SENSED = np.arange(4 * BUSES)


@cache
def weak_feeder(three_phase):
    return Circuit("elements", on_cable(0.9, sections=BUSES - 1), three_phase).solver(
        on_each_phase(BUSES)
    )


def check_random_case(seed, three_phase):
    """The curves hold at the flow's voltages, and the flow is that of the inverters' outputs."""
    rng, solver, blocks = np.random.default_rng(seed), weak_feeder(three_phase), 1 + 3 * three_phase
    homes = rng.integers(1, 25)
    places = rng.integers(1, BUSES, homes) + BUSES * rng.integers(0, blocks, homes)
    kva = rng.uniform(1, 60, homes) * rng.choice([1, 3]) / homes
    offered_kw = kva * rng.uniform(-0.1, 1.2, homes).clip(0)
    var_pu, watt_pu = 10 ** rng.uniform(-3.5, -1, 2)
    var = [(0.98 - var_pu, 0.44), (0.98, 0), (1.03, 0), (1.03 + var_pu, -0.6)]
    watt = [(start_pu := rng.uniform(1.02, 1.1), 1), (start_pu + watt_pu, 0)]
    load_kw = rng.uniform(0, 15, homes) / homes

    def at_buses(values):
        return np.bincount(places, values, BUSES * blocks)

    inverters = Inverters(places, SENSED, kva, kva, kva, var, watt)
    flow, pv_kw, q_kvar = inverters.settle(
        solver, at_buses(load_kw - offered_kw), at_buses(0 * kva), offered_kw
    )
    assert flow.converged
    replayed = solver.solve(at_buses(load_kw - pv_kw), at_buses(q_kvar))
    vm_pu = np.append(replayed.vm_pu, replayed.phase_vm_pu)[places]
    np.testing.assert_allclose(replayed.phase_vm_pu, flow.phase_vm_pu, rtol=0, atol=1e-7)
    part = (offered_kw / kva / 0.2).clip(0, 1) * (offered_kw >= 0.05 * kva)
    fed_kvar = kva * np.interp(vm_pu, *np.transpose(var)).clip(-0.6 * part, 0.44 * part)
    limits_kw = (
        offered_kw,
        kva * np.interp(vm_pu, *np.transpose(watt)),
        np.sqrt(kva**2 - fed_kvar**2),
    )
    assert np.all(abs(q_kvar + fed_kvar) <= kva * 2e-7 / var_pu)
    assert np.all(abs(pv_kw - np.min(limits_kw, axis=0)) <= kva * 2e-7 / min(var_pu, watt_pu))


@pytest.mark.parametrize("three_phase", [False, True])
@pytest.mark.parametrize("most_dense", [0, 100])
def test_steep_curves_settle_on_a_weak_feeder(three_phase, most_dense, monkeypatch):
    monkeypatch.setattr("flexcell_sims.grid.inverters.MOST_DENSE", most_dense)
    for seed in range(40):
        check_random_case(seed, three_phase)


@pytest.mark.parametrize(
    ("pv_kw", "q_kvar"), [(0.01, 0), (0.49, 0), (0.5, 1.1), (1, 2.2), (2, 4.4)]
)
def test_reactive_power_starts_at_a_twentieth_of_the_rated_power(pv_kw, q_kvar):
    inverters = Inverters(
        np.array([3]), SENSED, 11, 10, volt_var=[(0.8, 0), (0.9, -0.44)], rated_kw=10
    )
    p_kw = -pv_kw * np.eye(BUSES)[3]
    settled = inverters.settle(weak_feeder(False), p_kw, 0 * p_kw, np.array([pv_kw], float))
    assert settled.q_kvar == pytest.approx(q_kvar)


def test_volt_watt_finds_a_flow_where_the_whole_pv_has_none():
    solver, offered_kw = weak_feeder(False), np.array([20_000.0])
    p_kw = -offered_kw * np.eye(BUSES)[-1]
    assert not solver.solve(p_kw, 0 * p_kw).converged
    inverters = Inverters(
        np.array([BUSES - 1]), SENSED, 2e4, 0, 2e4, volt_watt=[(1.06, 1), (1.1, 0)]
    )
    flow, pv_kw, _ = inverters.settle(solver, p_kw, 0 * p_kw, offered_kw)
    assert pv_kw == pytest.approx(2e4 * (1.1 - flow.vm_max_pu) / 0.04, abs=0.1)


def test_a_load_beyond_collapse_is_no_solution_and_curtails_nothing():
    inverters = Inverters(np.array([3]), SENSED, 5, 5, volt_var=[(0.9, 1), (1, 0)])
    p_kw = 900 * np.eye(BUSES)[-1]
    flow, pv_kw, q_kvar = inverters.settle(weak_feeder(False), p_kw, 0 * p_kw, np.array([4.0]))
    assert (flow.converged, pv_kw, q_kvar) == (False, 4, 0)
