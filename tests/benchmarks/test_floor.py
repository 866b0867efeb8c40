from collections import Counter

import flexcell
from benchmarks import SCENARIOS, floor, year
from flexcell_sims.adapter import FleetSimulator


def test_the_floors_simulators_step_as_often_as_the_real_ones(monkeypatch, tmp_path):
    keys = year.BATTERIES | {"duration": "2h"}
    idle = floor.run(year.outline(keys))["steps"]

    real, step = Counter(recorder=8), FleetSimulator.step
    monkeypatch.setattr(
        FleetSimulator,
        "step",
        lambda self, *a, **k: real.update([self._sid]) or step(self, *a, **k),
    )
    flexcell.run(SCENARIOS / "neighborhood.yaml", tmp_path / "out", overrides=keys, report=False)
    assert idle == real
    assert (idle["optimizer"], idle["grid"]) == (16, 8)
