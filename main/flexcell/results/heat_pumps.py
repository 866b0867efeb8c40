"""The KPIs of the heat pumps."""

import pyarrow as pa

from flexcell.inputs import Inputs
from flexcell.results.ledger import Block, Ledger
from flexcell_sims.arrays import Ints


class HeatPumpsLedger(Ledger):
    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs

    def tables(self, times_s: Ints, block: Block) -> dict[str, pa.Table]:
        return {}
