"""A disk that fills at any point leaves a folder that opens, and says how the run ended."""

import errno
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import flexcell
from flexcell.results import books
from flexcell_sims.ess.simulator import Storage
from tests.builders import feeder, street
from tests.invariants import assert_physical, assert_same_tables


class Disk:
    """The folder `out` has `room` bytes. A write that passes them leaves the part that fits."""

    def __init__(self, monkeypatch):
        self.room = float("inf")
        for owner, name, position in ((Path, "write_text", 0), (pq, "write_table", 1)):
            monkeypatch.setattr(owner, name, self._limited(getattr(owner, name), position))

    def used(self):
        return sum(path.stat().st_size for path in Path("out").rglob("*") if path.is_file())

    def _limited(self, write, position):
        def limited(*arguments, **options):
            write(*arguments, **options)
            if (excess := self.used() - self.room) > 0:
                path = arguments[position]
                path.write_bytes(path.read_bytes()[:-excess])
                raise OSError(errno.ENOSPC, "No space left on device")

        return limited


@pytest.fixture
def disk(monkeypatch):
    return Disk(monkeypatch)


def leftovers():
    return list(Path("out").rglob(".*"))


@pytest.mark.parametrize("room_kb", [95, 100, 105, 130, 160])
def test_all_tables_and_the_kpis_end_at_the_same_step(disk, monkeypatch, run, room_kb):
    monkeypatch.setattr(books, "BLOCK_STEPS", 3)
    study, disk.room = street(grid=feeder()), 1000 * room_kb
    with pytest.raises(
        flexcell.RunError, match=r"out/\S+: cannot be written \(No space.*Free some"
    ):
        flexcell.run(study, "out")
    result, disk.room = flexcell.load("out"), float("inf")
    steps = result.summary["steps"]
    assert (result.status, leftovers()) == ("failed", [])
    assert [len(result.total), len(result.grid), len(result.homes) / 4] == [steps] * 3
    if steps:
        assert_physical(result)
        assert result.kpis == run(study | {"duration": f"{steps}h"}, report=False).kpis


@pytest.mark.report
def test_a_report_that_does_not_fit_leaves_none_and_can_be_made_later(disk, run, cli):
    disk.room = 1_000_000
    with pytest.raises(flexcell.RunError, match=r'report\.html: cannot be.*"flexcell report"'):
        flexcell.run(street(), "out")
    assert (flexcell.load("out").status, leftovers()) == ("failed", [])
    assert not Path("out/report.html").exists()
    disk.room = float("inf")
    assert cli("report", "out").exit_code == 0
    result = flexcell.load("out")
    assert (result.status, "error" in result.summary) == ("finished", False)
    assert_same_tables(result, run(street()))


def test_a_figure_that_is_no_number_fails_the_run_and_keeps_the_blocks_before(monkeypatch):
    monkeypatch.setattr(books, "BLOCK_STEPS", 4)
    step = Storage.step

    def spoilt(self, tick, inputs):
        outputs = step(self, tick, inputs)
        return outputs | {"battery_kw": outputs["battery_kw"] + (float("nan") if tick == 9 else 0)}

    monkeypatch.setattr(Storage, "step", spoilt)
    with pytest.raises(flexcell.RunError, match="The steps from 2025-01-15 08:00"):
        flexcell.run(street(), "out")
    result = flexcell.load("out")
    assert (result.status, len(result.total)) == ("failed", 8)


def test_a_fast_run_keeps_a_good_part_of_what_would_have_fitted(disk):
    disk.room = 600_000
    with pytest.raises(flexcell.RunError):
        flexcell.run(street(duration="100d"), "out")
    assert flexcell.load("out").summary["steps"] >= 400
