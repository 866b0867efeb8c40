import html
import json
import math
import re
import shlex

import pandas as pd
import pytest

from flexcell.planning.planner import AMOUNTS
from flexcell.report.headroom import Headrooms
from flexcell.report.plan import Plans
from flexcell.report.prices import PRICED, price_notes
from flexcell.scenario.plan import Plan, Prices
from tests.builders import SCENARIOS

YEARS = (2026, 2030, 2035)
HOSTILE = "<img src=x onerror=alert(1)>"


def network():
    """A transformer and two lines in a row, without coordinates."""
    row = dict.fromkeys(["x", "y", "length_km", "loading_max_pct"]) | {"is_closed": True}
    row |= {"vn_kv": 0.4, "vm_min_pu": 1.0, "vm_max_pu": 1.0, "from_bus": -1, "to_bus": -1}
    buses = [{"element": "bus", "index": n, "name": f"B{n}", "is_supply": not n} for n in range(4)]
    links = [
        {"element": kind, "index": n, "name": name, "from_bus": bus, "to_bus": bus + 1}
        for bus, (kind, n, name) in enumerate(
            [("trafo", 0, "T"), ("line", 0, "L0"), ("line", 1, "L1")]
        )
    ]
    return [row | {"is_supply": False} | own for own in buses + links]


def attrs(**keys):
    return {
        "name": "n", "homes": 2, "span": "over 7d", "days": 365, "timezone": "Europe/Berlin",
        "limits": {"loading_pct": 100, "voltage_min_v": 216.2, "voltage_max_v": 253},
        "declared_voltage_v": 230, "changes": [], "currency": "EUR", "lines_unchecked": 0,
        "warnings": [], "version": "0", "draws": 1, "strategies": ["none"], "works": [],
        "network": network(), "customers": [{"home": "a", "bus": 2}, {"home": "b", "bus": 3}],
        "actions": list(Plan().actions), "interest_pct": 0, "prices": dict(Prices()),
        "cables": [{"cost_per_km": 100_000}], "transformers": [{"cost": 10_000}],
        "default_prices": [],
    } | keys  # fmt: skip


def work(action, index, cost, change, element="line", **keys):
    row = {"action": action, "element": element, "index": index, "name": None, "cost": cost}
    return (
        row
        | {"length_km": 0.04 if element == "line" else None, "change": json.dumps(change)}
        | keys
    )


def cable(index, cost=4000):
    return work("replace", index, cost, {"line": index, "std_type": "NAYY"})


def headrooms(kw=(5.08, 20.0), phases=None, **keys):
    rows = []
    for name, bus, own in zip("ab", (2, 3), kw, strict=True):
        facts = {"kw": own, "limit": "voltage_min_v", "element": "bus", "index": 3, "phase": None}
        facts |= {"limited_by": "bus B3", "time": pd.Timestamp("2025-07-01 16:00Z")}
        rows.append({"home": name, "bus": bus, "phases": phases})
        rows[-1] |= {f"{side}_{k}": x for side in ("import", "export") for k, x in facts.items()}
    table = pd.DataFrame(rows)
    table.attrs = attrs(applicant=None, violation_h=0) | keys
    return Headrooms(table)


def applicant(limited_h, **keys):
    asked = {"asked_kw": 11, "firm_kw": 5.08, "limited_h": limited_h, "withheld_kwh": 12.5}
    return {"home": "a", "hours": 168, "import": asked, "fits": not limited_h} | keys


def plans(**by_strategy):
    """Each has its yearly fees, and for each draw its works by year. Losses cost 10 a year."""
    rows, works = [], []
    for label, (fees, *draws) in by_strategy.items():
        for draw, by_year in enumerate(draws):
            for year, lasts in zip(YEARS, (4, 5, 1), strict=True):
                key = {"strategy": label, "draw": draw, "year": year}
                works += [own | key for own in by_year.get(year, ())]
                cost = sum(own["cost"] for own in by_year.get(year, ()))
                row = (
                    key
                    | dict.fromkeys(AMOUNTS, 0)
                    | {"loss_kwh": 100, "controlled_homes": fees / 100}
                )
                row |= {f"{name}_share": 0.5 for name in ("pv", "battery", "car", "heat_pump")}
                row |= {"investment": cost, "present_investment": cost, "settings": "--set seed=0"}
                row |= {"flexibility_cost": 10 + fees, "present_cost": cost + lasts * (10 + fees)}
                row |= {"violation_h_unreinforced": float(year >= min(by_year, default=9999))}
                row |= {"element": "bus", "index": 3, "limit": "voltage_min_v"}
                rows.append(row | {"worst": 210.0, "voltage_v": 210.0})
    table = pd.DataFrame(rows)
    period = {"start": "2025-01-06 00:00", "duration": "7d", "days": 365, "role": "given"}
    table.attrs = attrs(works=works, years=YEARS, periods=[period], strategies=list(by_strategy))
    table.attrs["draws"] = int(table.draw.max()) + 1
    return Plans(table)


def said(study):
    return " ".join([*study.sentences(), *study.alerts()])


def test_headroom_is_rounded_down_and_its_time_is_local():
    found = headrooms()
    assert (
        next(found.sentences())
        == "A home can draw 5.0 to 20.0 kW more and feed in 5.0 to 20.0 kW more."
    )
    cells = list(map(str, found.figures().rows["a"]))
    assert cells[:3] == ["bus B2", "5.0 kW 2025-07-01 18:00", "bus B3 low voltage"]
    assert "one home alone" in said(found)
    assert not list(found.alerts())


def test_endless_headroom_is_limited_by_nothing():
    found = headrooms((math.inf, math.inf))
    assert next(found.sentences()) == "A home can draw any power and feed in any power."
    assert list(map(str, found.figures().rows["a"][1:3])) == ["no limit", "nothing"]
    assert len(found.page()["charts"]) == 2
    assert "draw at least 5.0 kW more" in said(headrooms((5, math.inf)))


def test_what_speaks_against_the_headroom_is_said():
    text = said(headrooms((0, 0), violation_h=2.5, days=7, lines_unchecked=3))
    for part in (
        "2 of the 2 homes have no headroom for import, because of low voltage at bus B3.",
        "already breaks a limit for 2.5 h",
        "only for the 7 days",
        "3 lines are unchecked",
    ):
        assert part in text


@pytest.mark.parametrize(("phases", "is_warned"), [("b", True), ("abc", False), (None, False)])
def test_an_applicant_gets_a_yes_and_hears_of_one_phase(phases, is_warned):
    text = said(headrooms(phases=phases, applicant=applicant(0)))
    assert text.startswith("Yes: a can draw 11 kW more")
    assert ("11 kW would be on phase b alone" in text) == is_warned


def test_a_no_has_the_flexible_connection_and_the_works():
    answer = applicant(3, cost=9000, cost_anyway=4000)
    text = said(headrooms(applicant=answer, works=[cable(0), cable(1, 5000)]))
    assert text.startswith("No: a cannot draw 11 kW more as a firm connection.")
    assert "for 3 h of 168 h, and withhold 12.5 kWh" in text
    assert "cost 9,000 EUR: replacing 2 cables (80 m)." in text
    assert "4,000 EUR without this applicant, who adds 5,000 EUR" in text
    assert "make it a yes. Why." in said(headrooms(applicant=applicant(3, no_works="Why.")))


def test_a_split_is_one_work_in_the_list_and_on_the_map():
    new = {"from_bus": 1, "to_bus": 3, "std_type": "NAYY"}
    works = [work("split", 2, 4000, new), work("split", 1, 0, {"line": 1, "in_service": False})]
    found = headrooms(applicant=applicant(3, cost=4000), works=works)
    (listing,) = found.budgets(9)
    assert list(listing.table.rows) == [
        "1. Open line L1, and lay 40 m from bus B1 to bus B3: NAYY",
        "In all",
    ]
    traces = next(found.charts()).data
    (dashed,) = (own for own in traces if own.get("line", {}).get("dash") == "dash")
    (cross,) = (own for own in traces if own.get("marker", {}).get("symbol") == "x")
    assert (dashed["x"], cross["x"]) == ([3, 7], [6])


def test_control_that_defers_works_says_which_and_saves_what_the_table_shows():
    found = plans(none=(0, {2030: [cable(0), cable(1)]}), smart=(100, {2035: [cable(0)]}))
    assert list(found.sentences())[:5] == [
        "The cheapest strategy, smart, saves 3,000 EUR of present cost against none.",
        "Against none up to 2035, smart avoids replacing 1 cable (40 m). It defers replacing "
        "1 cable (40 m) by 5 years.",
        "Under none, the grid first breaks a limit in 2030.",
        "In 2030, bus B3 falls to 210.0 V, against a limit of 216.2 V.",
        "The years between are not simulated, so it may break at any time after 2026.",
    ]
    assert {label: list(map(str, cells)) for label, cells in found.figures().rows.items()} == {
        "none": ["2030", "8,000 EUR", "100 EUR", "0 EUR", "8,100 EUR"],
        "smart": ["2035", "4,000 EUR", "100 EUR", "1,000 EUR", "5,100 EUR"],
    }


def test_copper_is_said_to_be_cheaper_with_the_spread_over_the_draws():
    found = plans(
        none=(0, {2030: [cable(0)]}, {2035: [cable(0, 6000)]}, {}), smart=(500, {}, {}, {})
    )
    text = said(found)
    assert text.startswith("Copper is cheaper: with more works, the strategy none saves 1,667")
    assert "between -1,000 and 5,000 EUR" in text
    assert "The strategy none is the cheapest of all in 2 of 3 draws" in text
    assert (
        "in 2030 in 1 of 3 draws, in 2035 in 1 of 3 draws and not up to 2035 in the other 1" in text
    )
    needed = found.page()["listings"][0].table
    assert str(needed.rows["Reinforce line L0 (40 m)"][0]) == "2 of 3 2030 to 2035"


def test_a_grid_that_holds_needs_no_works():
    found = plans(none=(0, {}), same=(0, {}))
    assert list(found.sentences()) == [
        "Under none, the grid needs no works up to 2035.",
        "No strategy is cheaper than none, and same costs the same.",
    ]
    assert not found.page()["budgets"]


def test_a_study_that_was_cut_short_compares_only_whole_draws():
    found = plans(none=(0, {2030: [cable(0)]}, {2030: [cable(0, 90_000)]}), smart=(500, {}))
    assert "none saves 1,000 EUR" in said(found)
    assert "cut short, after 3 of its 4 plans" in said(found)


def test_only_default_prices_that_matter_are_noted():
    defaults = {"default_prices": ["cables", "tap_changer", "rephase", "loss_per_kwh"]}
    assert price_notes(attrs(**defaults)) == []
    text = " ".join(price_notes(attrs(**defaults, works=[cable(0)], currency="GBP")))
    assert re.findall(r"[\d,.]+ EUR", text) == ["100,000 EUR", "20,000 EUR"]
    assert re.search("2012.*eDisGo.*as GBP without conversion", text)
    assert "in 2026: 0.1 EUR for a kWh of losses." in price_notes(attrs(**defaults, years=YEARS))[0]


def test_each_amount_has_the_planners_price():
    assert {n: own.key for n, own in PRICED.items()} == {n: own[0] for n, own in AMOUNTS.items()}


def rebuilt(cli, folder):
    page = (folder / "report.html").read_text("utf-8")
    (folder / "report.html").unlink()
    assert cli("report", folder).exit_code == 0
    assert (folder / "report.html").read_text("utf-8") == page
    return page


FEEDER = [SCENARIOS / "feeder.yaml", "--workers", 1, "--set", "step=1h", "--out", "out"]


def test_connect_prints_the_answer_and_keeps_names_as_text(cli, tmp_path):
    names = ["--set", f"name={HOSTILE}", "--set", f"tariff={{buy: 0.3, currency: '{HOSTILE}'}}"]
    result = cli(
        "connect", *FEEDER, *names, "--set", "duration=1d", "--at", "mill-1", "--export-kw", 40
    )
    assert "No: house-Mill-1 cannot feed in 40 kW more" in result.stdout
    assert "dena" in result.stdout
    page = rebuilt(cli, tmp_path / "out")
    assert "Map of the works" in page
    assert HOSTILE not in page


def test_plan_prints_the_budget_and_its_replay_keeps_the_limits(cli, tmp_path):
    plan = (
        "plan={shares: {pv: {2026: 0.1, 2030: 0.9}}, periods: [{start: 2025-06-02, duration: 1d}]}"
    )
    result = cli("plan", *FEEDER, "--set", plan, "--draws", 1)
    assert "first breaks a limit in 2030" in result.stdout
    total = pd.read_parquet(tmp_path / "out" / "works.parquet").cost.sum()
    assert re.search(rf"In all +{total:,.0f} EUR", result.stdout)
    command = html.unescape(re.findall("<pre>(.*?)</pre>", rebuilt(cli, tmp_path / "out"))[-1])
    _, name, _, *words = shlex.split(command)
    assert "The grid keeps its limits" in cli(name, *FEEDER[:-1], "again", *words).stdout
    assert "The grid breaks" in cli(name, *FEEDER[:-1], "before", *words[:-2]).stdout
