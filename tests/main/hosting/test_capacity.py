import asyncio
import json
from itertools import pairwise
from pathlib import Path

import pandas as pd
import pytest

import flexcell
from flexcell.hosting.searcher import Searcher
from flexcell.scenario import Document
from tests.builders import SCENARIOS, file_source, scenario
from tests.feeders import house, lane


def capacity(study, device="pv", **options):
    return flexcell.capacity(study, device, **{"draws": 1, "workers": 1} | options)


def settings(row):
    pairs = (word.split("=") for word in row.settings.split()[1::2])
    return {key: json.loads(value) for key, value in pairs}


def test_it_agrees_with_a_scan_by_whole_runs_also_inside_an_event_loop(run):
    sun = [0] * 6 + [0.3] * 6 + [0] * 6 + [1, 0.8, 0, 0, 0, 0]
    pv = file_source(sun, step="2h", scale={"between": [20, 36]})
    study = lane(house(count=4, pv=pv)) | {"duration": "2d", "seed": 6}

    async def in_a_notebook():
        return capacity(study).iloc[0]

    row = asyncio.run(in_a_notebook())
    scan = []
    while not (scan and scan[-1].kpis["violation_h"]):
        keys = {"homes.0.pv.share": len(scan) / 4}
        scan.append(run(study, overrides=keys, report=False))
    worst = scan[-1].violations.iloc[0]
    assert (row.share, row.outcome) == ((len(scan) - 2) / 4, "limited")
    assert row.limited_by == f'bus {worst["index"]} ("{worst["name"]}")'
    assert (row.limit, row.worst, row.time) == (worst.limit, worst.worst, worst["first"])
    assert row.pv_kwh == pytest.approx(scan[-2].kpis["pv_kwh"])


@pytest.mark.report
def test_a_measure_fits_every_share_at_the_cost_that_a_run_gives(cli, run):
    Path("lane.yaml").write_text(json.dumps(lane(measures={"feed_in_cap": {"share": 0.3}})))
    words = ["capacity", "--device=pv", "--draws=1", "--strategies=none,none+feed_in_cap"]
    outcome = cli(*words, "--workers=1", "--out=out")
    plain, capped = pd.read_parquet("out/capacity.parquet").itertuples()
    assert plain.share < 1
    assert (capped.share, capped.outcome, capped.limited_by) == (1, "never_broken", None)
    curtailed_kwh = run("lane.yaml", overrides=settings(capped), report=False).kpis["curtailed_kwh"]
    assert capped.curtailed_kwh == pytest.approx(curtailed_kwh)
    assert (
        f"takes the most: 100 %, with {curtailed_kwh:,.1f} kWh of curtailed PV." in outcome.stdout
    )
    page = Path("out/report.html").read_bytes()
    Path("out/report.html").unlink()
    assert cli("report", "out").exit_code == 0
    assert Path("out/report.html").read_bytes() == page
    assert "already holds a study" in cli(*words, "--out=out").stderr


def test_a_grid_that_is_broken_without_the_device_counts_as_0_even_if_it_would_help(cli):
    study = lane(house(count=4, load={"constant_kw": 24}, pv={"constant_kw": 20}))
    Path("lane.yaml").write_text(json.dumps(study))
    printed = cli("capacity", "--device=pv", "--draws=1", "--out=out").stdout
    (row,) = pd.read_parquet("out/capacity.parquet").itertuples()
    assert (row.share, row.outcome, row.holds_again_at) == (0, "broken_at_0", 1)
    assert "breaks a limit even at the share 0" in printed
    assert "a larger share holds again" in printed


def test_a_guests_load_counts(run):
    entity = {"name": "house", "model": "House", "params": {"rated_kw": 3}}
    guest = {"name": "heating", "python": "heat_pump:HeatPump", "folder": SCENARIOS}
    guest |= {"params": {"step_s": "$step_s"}, "entities": [entity]}
    heated = {"name": "heated", "bus": "bus 4", "load": {"simulator": "heating.house.power_kw"}}
    study = lane(house(count=4), heated) | {"simulators": [guest]}
    (row,) = capacity(study).itertuples()
    keys = settings(row) | {"homes.0.pv.share": row.share + 0.25}
    assert run(study, overrides=keys, report=False).kpis["vm_max_pu"] == row.worst


def test_each_level_gives_the_device_to_more_homes_over_all_entries():
    singles = [house(name=name) for name in "abc"]
    two_roofs = house(name="barn", count=2, pv=[{"constant_kw": 1}, {"constant_kw": 2}])
    study = lane(house(count=5), two_roofs, house(name="flat", pv=None), *singles)
    found = Searcher("pv", scan=False)
    found.add("none", Document.of(study))
    levels = found.levels
    owners = []
    for level, share in enumerate(levels.shares):
        *_, inputs = found._read("none", levels.keys(level, seed=3))
        owners.append({n for n, has in enumerate(inputs.homes.pv.has_power()) if has})
        assert len(owners[-1]) == levels.owners(share)
    assert [len(own) for own in owners] == [0, 1, 2, 3, 4, 6, 7, 8, 9, 10]
    assert all(before < after for before, after in pairwise(owners))


def test_it_takes_the_grids_customers_and_a_run_repeats_its_share(run):
    study = lane(house(from_grid="all"))
    (row,) = capacity(study).itertuples()
    assert 0 < row.homes < 4
    assert run(study, overrides=settings(row)).kpis["pv_kwh"] == pytest.approx(row.pv_kwh)


def test_ctrl_c_keeps_the_rows_so_far():
    def stop(done, rows):
        if done == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        capacity(lane() | {"seed": 7}, draws=3, out="out", progress=stop)
    assert pd.read_parquet("out/capacity.parquet").seed.tolist() == [7]
    assert caught.value.__notes__ == ["out holds 1 of the 3 variants. Repeat the command to go on."]
    assert "cut short, after 1 of its 3 rows" in Path("out/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("study", "words", "part"),
    [
        (scenario(), "--device=pv", "has no grid whose limits could break"),
        (lane(), "--device=car", "homes has no entry with the key car"),
        (lane(), "--device=heatpump", 'Did you mean "heat_pump"?'),
        (lane(), "--device=pv --draws=0", "--draws: is 0."),
        (lane(), "--device=pv --strategies=none,price", "Add a tariff"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(cli, study, words, part):
    Path("lane.yaml").write_text(json.dumps(study))
    outcome = cli("capacity", *words.split(), "--out=out")
    assert (outcome.exit_code, Path("out").exists()) == (2, False)
    assert part in outcome.stderr
