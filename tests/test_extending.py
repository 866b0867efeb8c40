"""A new device or system takes the edits that docs/architecture.md lists, and no others.

Each test makes them in a copy of the source, and runs that.
"""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import flexcell
from flexcell.results.bound import GOALS
from tests.builders import ROOT, feeder, file_source, street


class Copy:
    def __init__(self):
        self.root = Path("source").absolute()
        for package in ("main/flexcell", "simulators/flexcell_sims"):
            shutil.copytree(ROOT / package, self.root / Path(package).name)

    def add(self, file, text):
        (self.root / file).write_text(text)

    def insert(self, file, before, text):
        old = (self.root / file).read_text()
        assert old.count(before) == 1
        self.add(file, old.replace(before, text + before))

    def flexcell(self, *words):
        env = os.environ | {"PYTHONPATH": str(self.root)}
        command = [sys.executable, "-m", "flexcell", *map(str, words)]
        done = subprocess.run(command, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout


def points(influx, result, measurement):
    where = f"\"run\" = '{result.summary['run_id']}'"
    return influx.query(f'SELECT * FROM "{measurement}" WHERE {where}')


SAUNAS = """\
    saunas = _add_fleet(blueprint, "timeseries", "Timeseries", table={"kw": [0, 6, 0]})
    blueprint.signals["sauna_kw"] = Signal(saunas, "value", homes.names, "sauna_kw")
"""


@pytest.mark.report
@pytest.mark.influxd
def test_a_new_device_counts_everywhere_like_the_same_power_in_the_load(run, influx):
    copy = Copy()
    entry = '    Device("sauna_kw", 1, "timeseries", has_power_factor=True, is_optional=True),\n'
    copy.insert("flexcell_sims/devices.py", "    BATTERY,\n", entry)
    copy.insert("flexcell/scenario/schema.py", '"load_kw", "pv_kw"', '"sauna_kw", ')
    copy.insert("flexcell/wiring/homes.py", "    return Fleet(", SAUNAS)

    def study(load):
        keys = {"control": {"strategy": "self_consumption"}, "tariff": {"buy": 0.3, "sell": 0.1}}
        built = street(grid=feeder(), **keys)
        return built | {"homes": [h | {"load": load, "power_factor": 0.9} for h in built["homes"]]}

    Path("street.yaml").write_text(json.dumps(study({"constant_kw": 1})))
    copy.flexcell("run", "--out", "new", "--influx", influx.url)
    copy.flexcell("run", "--out", "offline")
    copy.flexcell("export", "offline", "--influx", influx.url)
    new, merged = flexcell.load("new"), run(study(file_source([1, 7, 1] * 8)))

    assert new.homes.sauna_kw.tolist() == (merged.homes.load_kw - 1).tolist()
    np.testing.assert_allclose(new.homes.net_kw, merged.homes.net_kw, atol=1e-9)
    pd.testing.assert_frame_equal(new.grid, merged.grid)
    for kpi in ("peak_import_kw", "peak_import_without_battery_kw", "cost", "bills", "import_kwh"):
        assert new.kpis[kpi] == pytest.approx(merged.kpis[kpi])
    for goal in ("peak_import_kw", "daily_swing_kw", "cost"):
        assert new.bound[goal] == pytest.approx(merged.bound[goal])
    for result in (new, flexcell.load("offline")):
        total = points(influx, result, "meter").query("entity == 'neighborhood'")
        np.testing.assert_allclose(total.total_net_kw, merged.total.net_kw, atol=1e-9)
        np.testing.assert_allclose(
            total.total_q_kvar, merged.total.load_kw * np.tan(np.arccos(0.9))
        )
        assert points(influx, result, "timeseries").sauna_kw.sum() == 4 * 8 * 6


LAMPS = {
    "scenario/lamps.py": """
from flexcell.scenario.section import Section
from flexcell.scenario.system import SystemKeys

class Lamps(Section):
    power_kw: float

class _Keys(SystemKeys):
    key = "lamps"

SYSTEM = _Keys()
""",
    "wiring/lamps.py": """
from flexcell.wiring.blueprint import Signal
from flexcell.wiring.system import SystemWiring

class _Wiring(SystemWiring):
    def wire(self, lamps, blueprint, scenario, clock):
        part = blueprint.add("timeseries", "Timeseries", table={"kw": [lamps.power_kw, 0]})
        blueprint.signals["lamps"] = Signal(part, "value", ["all"], "lit_kw", measurement="lamps")

SYSTEM = _Wiring()
""",
    "results/lamps.py": """
from flexcell.results.ledger import Ledger, labelled, long_table
from flexcell.results.system import Measurement, SystemResults, SystemTable

class _Ledger(Ledger):
    lit_steps = 0

    def tables(self, times_s, block):
        lit_kw = block("lamps", 1)
        self.lit_steps += int((lit_kw > 0).sum())
        return {"lamps": long_table(times_s, labelled(["lamp"], [["all"]]), {"lit_kw": lit_kw})}

    def kpis(self):
        return {"lit_steps": self.lit_steps}

class _Results(SystemResults):
    dashboard = "flexcell-lamps"
    tables = (SystemTable("lamps", "Their power.", Measurement("lamps", ("lamp",))),)

    def ledger(self, lamps, blueprint, clock):
        return _Ledger()

SYSTEM = _Results()
""",
    "report/systems/lamps.py": """
from flexcell.report.answer import Answer, Cell
from flexcell.report.charts import Chart
from flexcell.report.systems import System

class Lamps(System):
    title, table = "Street lamps", "lamps"
    size = staticmethod(lambda lamps, scenario: f"{lamps.power_kw:g} kW of lamps")

    def about(self):
        return "some lamps"

    def sentence(self):
        return "The lamps shine."

    def figures(self):
        return Answer(["steps"], {"Lit": [Cell(str(self.kpis["lit_steps"]))]})

    def charts(self):
        chart = Chart("Light", "", "kW")
        chart.line("all", self.run.times, self.run.result.lamps.lit_kw, "red")
        yield chart

SYSTEM = Lamps
""",
}


@pytest.mark.influxd
def test_a_new_system_takes_its_own_files_and_three_lines_of_the_schema(influx):
    copy = Copy()
    for file, text in LAMPS.items():
        copy.add(f"flexcell/{file}", text)
    schema, imports = "flexcell/scenario/schema.py", "from flexcell.scenario.section import"
    copy.insert(schema, imports, "from flexcell.scenario.lamps import SYSTEM as LAMPS, Lamps\n")
    copy.insert(schema, "CELLS, HYBRIDS", "LAMPS, ")
    copy.insert(schema, "    control: Control = ", "    lamps: Lamps | None = None\n")

    Path("lamps.yaml").write_text("{start: 2025-01-15, step: 1h, lamps: {power_kw: 2}}")
    assert "is valid: 2 kW of lamps, no grid" in copy.flexcell("check")
    servers = "--influx", influx.url, "--grafana", "http://127.0.0.1:3000"
    printed = copy.flexcell("run", "--out", "live", *servers)
    assert re.search(r"(?s)/d/flexcell-lamps\?.*Lit +12", printed)
    page = Path("live/report.html").read_text("utf-8")
    assert all(text in page for text in ("The lamps shine.", "<h2>Street lamps", "<h2>Light"))
    copy.flexcell("run", "--out", "offline")
    copy.flexcell("export", "offline", "--influx", influx.url)
    for folder in ("live", "offline"):
        assert points(influx, flexcell.load(folder), "lamps").lit_kw.tolist() == [2, 0] * 12


CAUTIOUS = """
from flexcell.control.strategy import Strategy

def wire(fleet):
    limit_kw = 0 * fleet.inputs.homes.import_limit_kw + 0.7
    fleet.add_hems("MinMaxHEMS", import_limit_kw=limit_kw, export_limit_kw=limit_kw)

STRATEGY = Strategy(wire)
"""


@pytest.mark.report
def test_a_new_strategy_takes_one_file_and_one_line(run):
    copy = Copy()
    copy.add("flexcell/control/cautious.py", CAUTIOUS)
    copy.insert("flexcell/control/__init__.py", '    "min_max",\n', '    "cautious",\n')

    grid = feeder() | {"measures": {"feed_in_cap": {"share": 0.3}}}
    study = street(grid=grid, tariff={"buy": 0.3, "sell": 0.1}, control={"delay_steps": 1})
    Path("street.yaml").write_text(json.dumps(study))
    assert "cautious" in copy.flexcell("compare", "--strategies", "none,cautious", "--out", "out")
    control = {"strategy": "min_max", "import_limit_kw": 0.7, "export_limit_kw": 0.7}
    new, expected = flexcell.load("out/cautious"), run(study | {"control": control})
    assert new.kpis == expected.kpis
    assert all(new.bound[goal] == pytest.approx(expected.bound[goal]) for goal in GOALS)
    assert new.kpis["battery_cycles"] > 0
    assert new.warnings[0].startswith("control.delay_steps has no effect")
    assert '"cautious"' in copy.flexcell("schema")


@pytest.mark.parametrize(
    ("key", "words"), [("hub", "hub"), ("hybrid", "hybrid|station"), ("game", "game")]
)
def test_at_most_five_other_files_of_main_name_a_system(key, words):
    files = [path for kind in ("py", "html") for path in (ROOT / "main").rglob(f"*.{kind}")]
    others = [path for path in files if key not in path.name]
    assert len([path for path in others if re.search(words, path.read_text(), re.I)]) <= 5
