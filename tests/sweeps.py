"""What the tests of sweeps share."""

from flexcell.scenario import Document
from flexcell.sweep.parcel import Packer
from flexcell.sweep.variants import Variant


def parcel_of(path, **values):
    return Packer(Document.read(path)).pack(Variant(1, values))


def single_kpis(result):
    return {name: kpi for name, kpi in result.kpis.items() if not isinstance(kpi, dict)}
