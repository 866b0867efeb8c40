"""What a caller in Python meets of an error."""

import traceback
from pathlib import Path

import numpy as np
import pytest

import flexcell
from flexcell import InputError, RunError
from flexcell.public import as_keywords
from tests.builders import SCENARIOS, heated, scenario

SHORT = scenario(duration="2h", tariff={"buy": 0.3})
EXPORT = SCENARIOS / "meter_year.csv"


def shown(call, kind):
    """The lines that Python prints of its error."""
    with pytest.raises(kind) as raised:
        call()
    return "".join(traceback.format_exception(raised.value))


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("--set tariff.buy.07:00: is x.", 'overrides["tariff.buy.07:00"]: is x.'),
        ("or use --set.", "or use overrides."),
        ("as in --set tariff.currency=SEK.", 'as in overrides["tariff.currency"]="SEK".'),
        ("Give another --out, or add --overwrite.", "Give another out, or add overwrite=True."),
        ("as in --pv-kwp 8 --weather potsdam, or", 'as in pv_kwp=8 weather="potsdam", or'),
        ("Add --no-negative if", 'Add reading["negative"]=False if'),
        ('is "run --fast". Run: flexcell export a --influx b', None),
        ('Traceback (most recent call last):\n  call(" --x", --y)', None),
    ],
)
def test_flags_become_keywords_but_commands_and_users_text_stay(flags, keywords):
    assert as_keywords(flags, ["negative"]) == (keywords or flags)


@pytest.mark.parametrize(
    ("call", "part"),
    [
        (lambda: flexcell.run(SHORT, overrides={"seed": "x"}), 'overrides["seed"]: seed is "x"'),
        (lambda: flexcell.run(SHORT, overrides=["seed=1"]), "overrides: is ['seed=1']. Give a"),
        (lambda: flexcell.run(SHORT, overrides={1: 2}), "A key of overrides: is 1."),
        (lambda: flexcell.run(SHORT, 5), "out: is 5. Give the path"),
        (lambda: flexcell.run(SHORT, influx="x"), "influx: is not a server's"),
        (lambda: flexcell.run(None), "scenario: is None."),
        (lambda: flexcell.load(None), "folder: is None."),
        (lambda: flexcell.Simulation(SHORT, {"seed": np.arange(2)}), "Use a whole number"),
        (lambda: flexcell.compare(SHORT, ["nome"]), 'strategies: "nome" is no strategy'),
        (lambda: flexcell.compare(SHORT, 5), "strategies: is 5."),
        (lambda: flexcell.compare(SHORT, "none", seeds=10**6), "seeds: is 1,000,000, too many"),
        (lambda: flexcell.capacity(SHORT, "pv", draws=10**6), "draws: is 1,000,000, too many"),
        (lambda: flexcell.sweep(SHORT, {"sead": [1]}), 'vary["sead"]: the scenario has no key'),
        (lambda: flexcell.sweep(SHORT, {"seed": [1]}, cluster="a", scheduler="b"), "Give one."),
        (lambda: flexcell.size(SHORT, [-1], 1), "battery_kwh: -1 is negative"),
        (lambda: flexcell.size(EXPORT, 5, 1), "Add buy and sell, as in buy=0.32 sell=0.08."),
        (
            lambda: flexcell.size(EXPORT, 5, 1, buy=1, sell=0, reading={"unit": "x"}),
            'reading["unit"] is "x"',
        ),
        (lambda: flexcell.inspect(EXPORT, unit="x"), ': unit is "x"'),
    ],
)
def test_bad_input_names_no_flag_and_shows_one_frame_of_ours(call, part):
    text = shown(call, InputError)
    assert part in text
    assert "--" not in text
    assert text.count(str(Path(flexcell.__file__).parent)) == 1


@pytest.mark.parametrize(
    "start",
    [
        lambda mine: flexcell.run(SHORT, overrides={"control.strategy": mine}),
        lambda mine: flexcell.Simulation(SHORT, {"control.strategy": mine}).run(),
        lambda mine: flexcell.compare(SHORT, [mine]),
    ],
)
def test_a_typing_error_in_a_controller_shows_the_users_frames_once(start):
    def mine(now):
        return now.laod_kw

    text = shown(lambda: start(mine), RunError)
    assert text.count("return now.laod_kw") == 1
    assert "mosaik" not in text
    assert len(text.splitlines()) < 25


def test_an_error_in_a_users_simulator_shows_its_own_frames():
    Path("pump.py").write_text((SCENARIOS / "heat_pump.py").read_text())
    with Path("pump.py").open("a") as file:
        file.write("HeatPump.step = lambda self, time, inputs, max_advance: mistyped\n")
    text = shown(lambda: flexcell.run(heated({"python": "pump:HeatPump", "folder": "."})), RunError)
    assert "HeatPump.step = lambda" in text
    assert len(text.splitlines()) < 25


@pytest.mark.parametrize("place", ["flexcell.prepared.wire", "flexcell_sims.adapter.Inputs.values"])
def test_memory_that_runs_out_is_said_plainly(monkeypatch, place):
    monkeypatch.setattr(place, lambda *given, **keys: np.empty(2**55))
    with pytest.raises(RunError, match=r"^The memory ran out\. Use fewer homes"):
        flexcell.Simulation(SHORT).run()
