"""What `opf` costs against `price` with envelopes, and with ten times the homes."""

from collections.abc import Iterator
from time import process_time
from typing import Any

from benchmarks import SCENARIOS, measure
from benchmarks.comparison import Comparison, Side

ROUNDS = 2
BUY = {"00:00": 0.2, "05:00": 0.32, "17:00": 0.38, "20:00": 0.32}
COMMON = {"tariff": {"buy": BUY, "sell": 0.08}, "control.grid_charging": True}
WEEKS: dict[str, dict[str, Any]] = {
    "The village in winter": {"grid.limits": {"vm_min_pu": 0.97, "loading_pct": 40}},
    "In summer, with large PV": {
        "start": "2025-06-16 00:00",
        "homes.0.pv": {"kwp": {"between": [10, 25]}},
        "grid.limits": {"vm_max_pu": 1.04},
    },
}
"""Changes to the example `village`, under which its limits bind."""


def compare() -> Iterator[Comparison]:
    for label, keys in WEEKS.items():
        cut, one, ten = measure.call(weeks_s, keys).answer
        ours = Side(f"{label}, `opf`", one)
        yield Comparison(ours, Side("`price+envelopes`", cut), "s")
        yield Comparison(ours, Side("Ten such villages on one supply", ten), "s")


def weeks_s(keys: dict[str, Any]) -> list[float]:
    """The least processor time of a week, with the sensitivities and no recording."""
    from pathlib import Path
    from tempfile import TemporaryDirectory

    import flexcell

    def least_s(strategy: str, rounds: int, **more: Any) -> float:
        own = {"control.strategy": strategy, "grid.measures.envelopes": True}
        times_s = []
        for _ in range(rounds):
            sim = flexcell.Simulation(
                SCENARIOS / "village.yaml", overrides=COMMON | keys | own | more
            )
            started_at = process_time()
            kpis = sim.run().kpis
            times_s.append(process_time() - started_at)
            assert kpis.get("congestion_h", 1) > 0 == kpis["violation_h"]
        return min(times_s)

    with TemporaryDirectory() as folder:
        _write_villages(file := str(Path(folder, "grid.json")), 10)
        grid = {"grid.network": None, "grid.file": file, "grid.keep_loads": False}
        larger = grid | {"homes.0.count": 570}
        return [least_s("price", ROUNDS), least_s("opf", ROUNDS), least_s("opf", 1, **larger)]


def _write_villages(file: str, count: int) -> None:
    """Each has its own transformer."""
    import pandapower as pp
    from pandapower.toolbox import fuse_buses, merge_nets

    from flexcell_sims.grid.network import by_name

    net = by_name("kerber_dorfnetz")
    for _ in range(count - 1):
        net = merge_nets(net, by_name("kerber_dorfnetz"), False, net2_reindex_log_level=None)
    first, *others = net.ext_grid.bus
    net.ext_grid = net.ext_grid[:1]
    fuse_buses(net, first, others)
    pp.to_json(net, file)
