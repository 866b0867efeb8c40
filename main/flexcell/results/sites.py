"""The table `sites`: what draws on the neighbourhood's electricity besides the homes."""

import pyarrow as pa

from flexcell.inputs import Inputs
from flexcell.results.ledger import Block, Ledger, long_table
from flexcell_sims.arrays import Ints


class SitesLedger(Ledger):
    def __init__(self, inputs: Inputs) -> None:
        self._sites = inputs.sites
        self._labels = {"site": pa.array([site.name for site in inputs.sites])}
        if inputs.network:
            self._labels["bus"] = pa.array(inputs.network.site_buses)

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        return {"sites": long_table(times_s, self._labels, {"net_kw": block.of_sites(self._sites)})}
