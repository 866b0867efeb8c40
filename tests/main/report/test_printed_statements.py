import json
import re
import shutil
from decimal import Decimal
from html import unescape
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import flexcell
from flexcell.report.statements.accounts import hundredths
from flexcell.report.statements.pages import file_names
from tests.builders import SCENARIOS, file_source, scenario

NAMES = ["=1+2", "<b>Ünal</b> & Co", "../up", "late", "never"]
RULES = {
    "two prices": {
        "price": {"buy": 0.137, "sell": 0.111},
        "fee_per_kwh": 0.013,
        "vat_pct": 10,
        "network_fee_share": 0.43,
        "owners": {"solarpark": {"=1+2": 0.3, "late": 0.7}},
    },
    "spain": {"country": "es", "price": 0.05},
    "italy": {"country": "it"},
}


def community(rule, **keys):
    sizes = np.random.default_rng(len(rule)).uniform(1000, 9000, len(NAMES)).tolist()
    homes = [
        {"name": name, "load": {"profile": "h0", "annual_kwh": kwh}}
        for name, kwh in zip(NAMES, sizes, strict=True)
    ]
    homes[1]["pv"] = {"profile": "bell", "peak_kw": 3}
    homes.append({"name": "solarpark", "pv": {"profile": "bell", "peak_kw": 4}})
    tariff = {"buy": 0.171, "sell": 0.063, "network_fee": {"per_kwh": 0.0623}, "vat_pct": 20}
    tariff |= {"levy_per_kwh": 0.023, "standing_charge_per_day": 0.31}
    membership = {"late": {"joins": "2025-03-10"}, "never": {"joins": "2026-01-01"}}
    usual = {"start": "2025-02-26", "duration": "35d", "timezone": "Europe/Rome", "tariff": tariff}
    usual |= {"community": rule | {"membership": membership}, "record": {"homes": []}}
    return scenario(*homes, **usual | keys)


def sections(page):
    """Each as its rows of title and cells, without the prices."""
    found = []
    for body in re.findall(r"<tbody>(.*?)</tbody>", page, re.DOTALL):
        rows = re.findall(r"<th>(.*?)</th><td>(.*)</td>", body)
        cells = {unescape(n): own.replace(",", "").split("</td><td>") for n, own in rows}
        found.append({n: np.array([*map(Decimal, x)]) for n, x in cells.items() if "/kWh" not in n})
    return found


@pytest.mark.report
@pytest.mark.parametrize("rule", RULES.values(), ids=RULES)
def test_printed_cents_add_up_on_each_page_and_over_all_members(run, rule):
    result = run(community(rule))
    book = pd.read_excel(result.path / "statements.xlsx", sheet_name=None, dtype=object)
    members, balance = book["Members"].set_index("Member"), book["Balance"].set_index("Month")
    assert list(members.index) == [*NAMES, "solarpark"]
    assert len(list((result.path / "statements").iterdir())) == len(NAMES)
    exact = result.statements.query("member_days > 0 or owned != 0")
    dues = totals = 0
    for name, file in members.Page.dropna().items():
        page = (result.path / "statements" / file).read_text("utf-8")
        others = set(members.index) - {name}
        assert not any(re.search(rf"\W{re.escape(n)}\W", unescape(page)) for n in others)
        assert "<b>Ü" not in page
        assert "rests on simulated powers" in page
        energy, ours, theirs, both = sections(page)
        for *lines, total in (list(ours.values()), list(theirs.values())):
            assert (sum(lines) == total).all()
        assert all(sum(x[:-1]) == x[-1] for part in sections(page) for x in part.values())
        assert (both["With sharing"] == ours["Balance"] + theirs["Estimated bill"]).all()
        assert (both["Without sharing"] - both["With sharing"] == both["You save"]).all()
        if "Drawn at the meter" in energy and rule.get("country") != "it":
            parts = energy["of it from the community"] + energy["billed by the supplier"]
            assert (parts == energy["Drawn at the meter"]).all()
        own = exact[exact.member == name]
        assert both["With sharing"][:-1].astype(float) == pytest.approx(own.cost, abs=0.05)
        assert float(ours["Balance"][-1]) == members["Owed to the community (EUR)"][name]
        dues, totals = dues + ours["Balance"][-1], totals + both["With sharing"][-1]
    cents = balance.rename(columns=lambda title: title[:-6]).map(lambda x: round(100 * x))
    left = cents["Left with the community"]
    assert (left.Total, cents["Total of the statements"].Total) == (100 * dues, 100 * totals)
    assert (
        cents.loc[:, "Kept from the two prices":"Rounding difference"].sum(axis=1) == left
    ).all()
    assert (left + cents["Suppliers' bills, estimated"] == cents["Total of the statements"]).all()
    assert cents[["Rounding difference", "Rounding in all lines"]].abs().max(axis=None) <= 10
    late = book["Months"].query("Member == 'late'")[["From", "To", "Whole month"]].map(str)
    as_owner = [["nan", "nan", "no"]] * ("owners" in rule)
    partial = [["2025-03-10", "2025-03-31", "no"], ["2025-04-01", "2025-04-02", "no"]]
    assert late.to_numpy().tolist() == as_owner + partial
    assert "days 10 to 31 only" in (result.path / "statements/late.html").read_text()
    sheets = openpyxl.load_workbook(result.path / "statements.xlsx")
    assert {cell.data_type for sheet in sheets for row in sheet for cell in row} == {"s", "n"}


@pytest.mark.report
def test_the_community_does_not_collect_the_networks_fee(run):
    homes = [{"name": "a", "load": file_source([10, None, 10], gaps="interpolate")}]
    homes.append({"name": "b", "pv": file_source([10] * 3, "pv.csv")})
    tariff = {"buy": 0.2, "network_fee": {"per_kwh": 0.1}, "vat_pct": 20}
    rule = {"price": 0.15, "vat_pct": 10}
    result = run(scenario(*homes, duration="3h", tariff=tariff, community=rule))
    page = (result.path / "statements/a.html").read_text()
    ours, theirs = ({n: float(x[0]) for n, x in part.items()} for part in sections(page)[1:3])
    assert ours == {"Energy bought": 4.5, "VAT, 10 %": 0.45, "Balance": 4.95}
    assert list(theirs.values()) == [3, 0.6, 3.6]
    assert "were missing" in page
    assert "simulated" not in page


def test_half_a_cent_goes_away_from_zero():
    assert hundredths(np.array([1.005, -1.005, 0.125, 0.0049])).tolist() == [101, -101, 13, 0]


def test_any_names_get_safe_files_that_differ_on_every_system():
    names = ["anna", "Bo", "bo", "a/b", "a:b", "a_b", "..", "NUL", "-x", "é" * 300, "李", "---"]
    files = file_names(names)
    assert files[0] == "anna.html"
    assert len({file.lower() for file in files}) == len(names)
    assert all(re.fullmatch(r"\w[\w-]*(\.\w+)?\.html", file) for file in files)
    assert all(len(file.encode()) < 250 and file != "NUL.html" for file in files)


def test_report_writes_them_anew_and_another_run_leaves_none_behind(cli):
    cli("init", "community_meters")
    assert cli("run", "community_meters.yaml", "--out", "out").exit_code == 0
    page = Path("out/statements/farm.html").read_text()
    shutil.rmtree("out/statements")
    shutil.rmtree("meters")
    assert "Statements: out" in cli("report", "out").stdout
    assert Path("out/statements/farm.html").read_text() == page
    shutil.copytree("out", "old", ignore=shutil.ignore_patterns("statements*"))
    summary = json.loads(Path("old/summary.json").read_text())
    summary["tables"].remove("statements")
    Path("old/summary.json").write_text(json.dumps(summary))
    assert cli("report", "old").stdout == f"Report: {Path('old/report.html')}\n"
    Path("out/statements/farm.pdf").touch()
    flexcell.run(scenario(), "out", overwrite=True, report=False)
    assert [path.name for path in Path("out").glob("statements*/*")] == ["farm.pdf"]
    assert not Path("out/statements.xlsx").exists()


@pytest.mark.parametrize("strategy", ["self_consumption", "market"])
def test_the_headlines_savings_add_up_against_the_bill_with_neither(cli, strategy):
    keys = [f"--set={key}" for key in (f"control.strategy={strategy}", "duration=2d")]
    told = cli("run", SCENARIOS / "community.yaml", "--out", "out", *keys).stdout
    sentence = re.search("With neither.*", told)[0]
    neither, sharing, control, both = map(Decimal, re.findall(r"([\d.]+) EUR", sentence))
    kpis = flexcell.load("out").kpis
    assert sharing + control == both > sharing > 0
    assert float(neither) == round(kpis["cost_alone_without_battery"], 2)
    assert float(neither - both) == round(kpis["cost"], 2)
    page = Path("out/report.html").read_text("utf-8")
    assert f"the cost by {control} EUR" in page
    assert sentence in page
