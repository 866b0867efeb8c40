"""A stopped study goes on in the same folder, also in the middle of a run."""

from pathlib import Path

import pandas as pd
import pytest

import flexcell
from flexcell import InputError
from flexcell.results import checkpoint
from flexcell.results.folder import locked
from tests.builders import feeder
from tests.controllers import TARIFF, unlike

STREET = unlike("self_consumption", tariff=TARIFF, duration="24h")
STUDIES = {
    "size": lambda **keys: flexcell.size(STREET, [5, 10], 500, **keys),
    "compare": lambda **keys: flexcell.compare(STREET, ["none", "local"], seeds=2, **keys),
    "capacity": lambda **keys: flexcell.capacity(
        STREET | {"grid": feeder()}, "pv", draws=3, **keys
    ),
}


def stopping_at(share):
    def progress(done, total):
        if done >= share * total:
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize(
    ("name", "share"), [("size", 0.5), ("compare", 0.3), ("compare", 0.9), ("capacity", 0.6)]
)
def test_a_repeat_does_only_the_rest(name, share, monkeypatch):
    with monkeypatch.context() as eager:
        for constant, value in (("FIRST_AFTER_S", 0), ("MOST_SHARE", float("inf"))):
            eager.setattr(checkpoint, constant, value)
        with pytest.raises(KeyboardInterrupt) as stopped:
            STUDIES[name](out="out", workers=1, progress=stopping_at(share))
    assert stopped.value.__notes__[0].endswith("Repeat the command to go on.")
    shares = []
    found = STUDIES[name](out="out", workers=1, progress=lambda n, of: shares.append(n / of))
    assert sorted({*shares})[1] > share - 0.1
    whole = STUDIES[name](out="whole", workers=1)
    pd.testing.assert_frame_equal(
        *(table.drop(columns="folder", errors="ignore") for table in (found, whole)),
        check_exact=True,
    )
    assert {p.name for p in Path("out").iterdir()} == {p.name for p in Path("whole").iterdir()}
    with pytest.raises(InputError, match="already holds a study"):
        STUDIES[name](out="out")


def test_another_question_does_not_take_over_a_stopped_study():
    with pytest.raises(KeyboardInterrupt):
        STUDIES["capacity"](out="out", workers=1, progress=stopping_at(0.5))
    with pytest.raises(InputError, match="already holds a study"):
        STUDIES["capacity"](out="out", scan=True)
    with locked(Path("out")), pytest.raises(InputError, match="being written by another"):
        STUDIES["capacity"](out="out")
    notes = []
    STUDIES["capacity"](out="out", scan=True, overwrite=True, notify=notes.append)
    assert notes == []
