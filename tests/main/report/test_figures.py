"""The charts' figures, against the runs' tables."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from flexcell import load
from flexcell.report.cell_tree import MOST_CELLS, tree_chart
from flexcell.report.page import page
from tests.builders import home, scenario
from tests.feeders import house, lane
from tests.sites import everything


def charts_of(**results):
    return {chart.title: chart for chart in page(results)["charts"]}


def test_a_long_run_shows_its_months_and_its_worst_day(run):
    noisy = home(load={"profile": "h0", "peak_kw": 5, "noise_kw": 1})
    result = run(scenario(noisy, step="2h", duration="40d"), report=False)
    charts, net_kw = charts_of(one=result), result.total.net_kw
    bought, sold = (t["y"] for t in charts["Energy by month"].data if t["name"] == "one")
    assert sum(bought) == pytest.approx(2 * net_kw.clip(lower=0).sum(), rel=1e-5)
    assert sum(sold) == pytest.approx(2 * net_kw.clip(upper=0).sum(), rel=1e-5)
    day = charts["The day of the highest import"].data[-1]
    assert len(day["y"]) == 13
    assert max(day["y"]) == pytest.approx(result.kpis["peak_import_kw"], rel=1e-5)


def test_runs_within_the_limits_share_a_map_that_comes_first(run):
    result = run(lane(house(), limits={"vm_max_pu": 1.5}), report=False)
    titles = list(charts_of(one=result, other=result))
    assert titles[0] == "Map of the feeder"
    assert [title for title in titles if title.startswith("Map")] == ["Map of the feeder"]


def test_a_carriers_areas_balance(run):
    charts = charts_of(one=run(everything(homes=[]), report=False))
    for title in ("campus: electricity", "campus: heat", "campus: gas", "Power at taker"):
        areas_kw = np.array([trace["y"] for trace in charts[title].data])
        assert areas_kw.max() > 0
        assert areas_kw.sum(axis=0) == pytest.approx(0, abs=1e-2)


def test_what_a_guest_records_is_drawn():
    result = load(Path(__file__).parents[2] / "releases/ba33fa4/folders/guest")
    (line,) = charts_of(one=result)["heating: room_c"].data
    recorded = result.signals.query("field == 'room_c'").value
    assert line["y"][:-1] == pytest.approx(list(recorded), rel=1e-5)


def test_a_huge_tree_is_drawn_along_its_busiest_links():
    leaves = [f"leaf {number}" for number in range(2000)]
    rows = [("top", "hierarchical", "outside", [])] + [(n, "leaf", "top", []) for n in leaves]
    tree = pd.DataFrame(rows, columns=["cell", "kind", "parent", "neighbors"])
    energy_kwh = {("top", name): float(number) for number, name in enumerate(leaves)}
    (drawn,) = (t for t in tree_chart("", tree, {}, energy_kwh).data if t["name"] == "leaf")
    assert [text.split(":")[0] for text in drawn["hovertext"]] == leaves[1 - MOST_CELLS :]
    assert len(set(zip(drawn["x"], drawn["y"], strict=True))) == MOST_CELLS - 1
