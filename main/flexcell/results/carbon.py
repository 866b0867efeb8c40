"""The table `carbon`, and the KPIs of emissions."""

from typing import Any

import pyarrow as pa

from flexcell.inputs import Inputs
from flexcell.results.ledger import Block, Ledger, running_sum, stamps
from flexcell_sims import devices
from flexcell_sims.arrays import Ints
from flexcell_sims.meter import co2_kg


class CarbonLedger(Ledger):
    """It counts the power of all homes and sites together, like the KPI `import_kwh`."""

    changing = ("_sums_kg",)

    def __init__(self, inputs: Inputs, columns: list[str]) -> None:
        """`columns` are those of the homes' devices."""
        assert inputs.carbon
        self._intensity, self._clock, self._sites = inputs.carbon.values, inputs.clock, inputs.sites
        self._powers = [name for name in columns if name in (*devices.POWERS, "curtailed_kw")]
        self._homes, self._feed_in_kw = len(inputs.homes.names), inputs.homes.feed_in_limit_kw
        self._sums_kg: dict[str, float] = {}

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        step_s = self._clock.step_s
        intensity = self._intensity[(times_s - self._clock.start_s) // step_s]
        powers = block.of_homes(self._powers, self._homes, self._feed_in_kw)
        sites_kw = block.of_sites(self._sites).sum(axis=1)
        net_kw = devices.net_kw(powers).sum(axis=1) + sites_kw
        without_kw = devices.uncontrolled_kw(powers).sum(axis=1) + sites_kw
        flows_kw = {
            "co2_kg": net_kw,
            "co2_without_battery_kg": without_kw,
            "co2_export_kg": -net_kw,
            "co2_export_without_battery_kg": -without_kw,
        }
        found = {name: co2_kg(kw, intensity, step_s / 3600) for name, kw in flows_kw.items()}
        self._sums_kg = {n: running_sum(self._sums_kg.get(n, 0.0), kg) for n, kg in found.items()}
        return {
            "carbon": pa.table({"time": stamps(times_s), "carbon_g_per_kwh": intensity, **found})
        }

    def kpis(self) -> dict[str, Any]:
        return dict(self._sums_kg)
