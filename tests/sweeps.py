"""What the tests of studies share."""

from flexcell.scenario import Document
from flexcell.study.parcel import answer_elsewhere, pack
from flexcell.study.task import Task, run_for_kpis
from flexcell.sweep import Outcome
from flexcell_sims.parcel import packed


def parcel_of(path, **values):
    return pack(Task(Document.read(path), varied=values))


def run_parcel(parcel, contents):
    """As a cluster's worker does for a sweep."""
    answer, _ = answer_elsewhere(packed([run_for_kpis, parcel.digest]).encode(), parcel, contents)
    return Outcome.of(answer) if isinstance(answer, Exception) else Outcome("finished", **answer)


def single_kpis(result):
    return {name: kpi for name, kpi in result.kpis.items() if not isinstance(kpi, dict)}
