import os
from hashlib import sha256
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import flexcell
from flexcell.errors import InputError
from flexcell.scenario import Document
from flexcell.study.parcel import pack
from flexcell.study.task import Task
from tests.builders import inputs_of, refusal, scenario

HOURS = np.arange(72)
DRAWN = 0.2 + HOURS % 5 / 10
SUN = np.where((HOURS % 24 > 8) & (HOURS % 24 < 16), 2.0, 0.0)


def write(name, columns, rows=slice(None), **options):
    Path("meters").mkdir(exist_ok=True)
    times = pd.date_range("2025-01-15", periods=72, freq="1h").strftime("%Y-%m-%d %H:%M")
    table = pd.DataFrame({"time": times, **columns}).iloc[rows]
    table.to_csv(Path("meters", name), index=False, **options)


def study(meters="meters", **community):
    keys = {"duration": "3d", "tariff": {"buy": 0.3}, "community": community}
    return scenario({"name": "member", "meters": meters}, **keys)


def net_kw(source):
    with flexcell.Simulation(source) as simulation:
        simulation.run()
        return simulation.tables()["homes"].pivot(index="time", columns="home", values="net_kw")


def test_each_file_makes_a_home_whatever_its_layout():
    net = DRAWN - SUN
    write("plain.csv", {"kWh": DRAWN, "feed-in": np.nan})
    write("roof.csv", {"Einspeisung (kW)": -SUN}, sep=";", decimal=",")
    write("signed.csv", {"power (W)": 1000 * net})
    write("two ways.csv", {"Export kWh": (-net).clip(0), "Import kWh": net.clip(0)})
    write("unnamed.csv", {"a": net.clip(0), "b": (-net).clip(0)})
    for name in (".hidden.csv", "~$lock.xlsx", "contract.pdf"):
        Path("meters", name).write_text("no data")
    keys = {"folder": "meters", "files": {"unnamed": {"import": "a", "export": "b", "unit": "kW"}}}
    found = net_kw(study(keys))
    expected = {"plain": DRAWN, "roof": -SUN, "signed": net, "two ways": net, "unnamed": net}
    assert list(found) == list(expected)
    np.testing.assert_allclose(found.T, list(expected.values()), atol=1e-9)
    inputs = inputs_of(study(keys))
    assert "These are no data files, and make no homes: contract.pdf." in inputs.warnings
    assert 'plain.csv has no value under "feed-in", which counts as 0.' in inputs.warnings
    plain = Path("meters/plain.csv").resolve()
    assert len(inputs.hashes) == 1 + 5
    assert inputs.hashes[str(plain)] == sha256(plain.read_bytes()).hexdigest()


def test_import_and_export_may_have_a_sheet_each():
    write("a.csv", {"kWh": DRAWN})
    table = pd.read_csv("meters/a.csv")
    Path("meters/a.csv").unlink()
    with pd.ExcelWriter("meters/a.xlsx") as book:
        table.to_excel(book, sheet_name="in", index=False)
        table.assign(kWh=SUN).to_excel(book, sheet_name="out", index=False)
    found = net_kw(study({"folder": "meters", "import": "sheet=in", "export": "sheet=out"}))
    np.testing.assert_allclose(found.a, DRAWN - SUN)


def test_the_faults_of_all_files_are_reported_at_once():
    write("good.csv", {"import kWh": DRAWN})
    write("good.txt", {"import kWh": DRAWN})
    write("gap.csv", {"import kWh": DRAWN}, HOURS != 30)
    write("late.csv", {"import kWh": DRAWN}, slice(20, None))
    write("dark.csv", {"consumption kWh": SUN})
    write("unclear.csv", {"a kWh": DRAWN, "b kWh": SUN})
    write("unitless.csv", {"import": DRAWN})
    keys = {"folder": "meters", "files": {"godo": {"unit": "kW"}}}
    lines = refusal(study(keys, membership={"gap": {"leaves": "2025-02-01"}})).splitlines()
    expected = [
        ("good.txt", "the same name as that of good.csv"),
        ("files.godo", 'Did you mean "good"?'),
        ("gap.csv:3", "no value for 2025-01-16 06:00+00:00 to 2025-01-16 07:00+00:00. Set gaps"),
        ("late.csv", "add late: {joins: 2025-01-16} to community.membership"),
        ("dark.csv", "no power at night"),
        ("unclear.csv", "Name them with the keys import and export"),
        ("unitless.csv", "unit"),
    ]
    assert len(lines) == len(expected)
    for place, text in expected:
        assert any(place in line and text in line for line in lines), place


def test_a_file_need_only_cover_its_time_as_a_member():
    write("a.csv", {"import kWh": DRAWN}, slice(20, 48))
    write("b.csv", {"import kWh": DRAWN}, (HOURS != 3) & (HOURS != 30))
    membership = {"member": {"joins": "2025-01-16"}, "a": {"leaves": "2025-01-17"}}
    assert "b.csv:3" in refusal(study(membership=membership))
    source = study({"folder": "meters", "files": {"b": {"gaps": "interpolate"}}})
    found = net_kw(source | {"community": {"membership": membership}})
    np.testing.assert_allclose(found.a, DRAWN * (HOURS >= 20) * (HOURS < 48))
    assert (found.b.iloc[3], found.b.iloc[30]) == (0, pytest.approx((DRAWN[29] + DRAWN[31]) / 2))


@pytest.mark.report
@pytest.mark.parametrize("interval", ["1h", "3h"])
def test_both_registers_of_a_meter_are_allocated_and_billed(run, interval):
    write("a.csv", {"import kWh": DRAWN, "export kWh": SUN / 4})
    write("b.csv", {"import kWh": DRAWN[::-1]})
    result = run(study(interval=interval, price=0.1) | {"tariff": {"buy": 0.3, "sell": 0.05}})
    a, _ = result.statements.itertuples()
    assert (a.drawn_kwh, a.fed_in_kwh) == pytest.approx((DRAWN.sum(), SUN.sum() / 4))
    assert a.cost_alone == pytest.approx(0.3 * DRAWN.sum() - 0.05 * SUN.sum() / 4)
    both = (kwh.reshape(-1, int(interval[0])).sum(axis=1) for kwh in (DRAWN + DRAWN[::-1], SUN / 4))
    kpis = result.kpis
    assert kpis["shared_kwh"] == pytest.approx(np.minimum(*both).sum())
    assert (a.cost, a.cost_alone) == pytest.approx((kpis["bills"]["a"], kpis["bills_alone"]["a"]))
    assert result.bound["cost"] <= kpis["cost"] == pytest.approx(kpis["cost_without_battery"])
    assert kpis["cost"] == pytest.approx(kpis["import_cost"] + kpis["export_cost"])


@pytest.mark.report
def test_what_cancels_out_beside_a_simulated_device_is_told(run):
    write("a.csv", {"import kWh": DRAWN, "export kWh": SUN})
    told = f"lower than its file's by: a {np.minimum(DRAWN, SUN).sum():.2f} kWh."
    result = run(study(), overrides={"homes.0.battery": {"capacity_kwh": 2, "power_kw": 1}})
    assert any(text.endswith(told) for text in result.warnings)
    assert "within one step is netted" in (result.path / "statements/a.html").read_text()


def test_a_run_is_not_resumed_without_one_of_its_files():
    write("a.csv", {"import kWh": DRAWN})
    write("b.csv", {"export kWh": SUN})

    def stop(done, steps):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        flexcell.run(study(), "out", progress=stop)
    Path("meters/b.csv").unlink()
    with pytest.raises(InputError, match="meters: has changed since the run"):
        flexcell.resume("out")


def test_a_link_out_of_the_served_folder_is_neither_read_nor_sent(monkeypatch):
    write("a.csv", {"import kWh": DRAWN})
    Path("outside.csv").write_bytes(Path("meters/a.csv").read_bytes())
    Path("meters/b.csv").symlink_to(Path("outside.csv").resolve())

    def sent():
        return [file.path.name for file in pack(Task(Document.of(study()))).files]

    assert sent() == ["a.csv", "b.csv"]
    monkeypatch.setenv("FLEXCELL_CONFINED_TO", os.path.realpath("meters"))
    assert "b.csv: this is a file which lies outside the served folder" in refusal(study())
    assert sent() == ["a.csv"]


def test_two_commands_lead_from_a_folder_to_its_statements(cli):
    write("anna.csv", {"import kWh": DRAWN})
    write("roof.csv", {"export kWh": SUN})
    assert "--set timezone=" in cli("init", "meters").stderr
    assert cli("init", "meters", "blank", "--set", "community.country=at").exit_code == 0
    assert 'community.price is "PRICE"' in cli("run", "blank/meters.yaml").stderr
    keys = "timezone=UTC", "tariff={buy: 0.3, sell: 0.05}", "community.price=0.1"
    told = cli("init", "meters", *(f"--set={key}" for key in keys)).stdout
    assert f'roof  export {SUN.sum():.1f} kWh from "export kWh"' in told
    assert "Statements: out" in cli("run", "meters.yaml", "--out", "out").stdout
    page = Path("out/statements/anna.html").read_text()
    assert f"You owe the community <b>{0.1 * np.minimum(DRAWN, SUN).sum():.2f} EUR" in page
    assert "rests on" not in page
