"""Under every measure, all tables, KPIs and bills tell the same story."""

import numpy as np
import pytest

from tests.agreement import assert_tables_agree
from tests.builders import feeder
from tests.controllers import electrified
from tests.invariants import assert_physical
from tests.variety import INVERTERS, MEASURES

ALL = MEASURES | INVERTERS | {"volt_watt": {"points": [[1.01, 1], [1.03, 0]]}}
ALL |= {"feed_in_cap": {"share": 0.3}, "dimming": {"hours": ["12:00-22:00"]}}
ALL |= {"tap_changer": {"vm_min_pu": 1.005, "vm_max_pu": 1.04}}
CHOICES = [{name: keys} for name, keys in ALL.items()] + [ALL] * 3
STRATEGIES = ["self_consumption", "price", "market", "coordinated", "none"]
CABLE = {"from_bus": "lv", "to_bus": "end", "length_km": 0.9, "std_type": "NAYY 4x50 SE"}


@pytest.mark.parametrize("seed", range(len(CHOICES)))
def test_all_tables_agree_on_each_flow(run, seed):
    rng, strategy = np.random.default_rng(seed), STRATEGIES[seed % len(STRATEGIES)]
    grid = feeder(line=[CABLE]) | {"three_phase": seed == 7, "measures": CHOICES[seed]}
    grid["limits"] = {"vm_min_pu": 0.97, "vm_max_pu": 1.03}
    study = electrified(start="2025-06-16 00:00", duration="30h", seed=seed, grid=grid)
    study["homes"].append(
        {"name": "roof", "pv": {"profile": "bell", "peak_kw": rng.uniform(9, 25)}}
    )
    study["tariff"] = {
        "buy": {"00:00": 0.2, "07:00": 0.35},
        "sell": {"00:00": 0.08, "13:00": -0.02},
    }
    study["community"] = {"sharing": rng.choice(["mid_market", "clearing_price"]).item()}
    study["control"] = {"strategy": strategy} | ({"curtail": True} if seed in (2, 6) else {})
    result = run(study)
    assert_physical(result)
    assert_tables_agree(result)
    assert result.kpis["shared_kwh"] > 1
    if CHOICES[seed].keys() & {"feed_in_cap", "envelopes", "volt_watt"}:
        assert result.kpis["curtailed_kwh"] > 1
