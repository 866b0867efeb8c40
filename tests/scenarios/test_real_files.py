"""Other people's exports and grids. Their answers are model-labelled, and computed with pandas."""

import json
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd
import pytest

from flexcell.inputs.inspection import inspect_file
from tests.builders import SHARED, inputs_of, load_kw, scenario
from tests.invariants import assert_physical

pytestmark = pytest.mark.shared

NO_FIGURES = {"note", "wrong_total_if_only_rises_are_summed", "first_stamp_utc", "last_stamp"}


def entries(file):
    return json.loads(file.read_text()) if file.exists() else []


def answers(folder):
    found = [e for e in entries(SHARED / "answers.json") if e["file"].startswith(folder)]
    return each(found, folder)


def each(found, folder):
    return pytest.mark.parametrize("answer", found or [{"file": folder}], ids=lambda e: e["file"])


def inspected(cli, file, options):
    flags = [
        f"--{key}" if value is True else f"--{key}={value}"
        for key, values in options.items()
        for value in (values if isinstance(values, list) else [values])
    ]
    return json.loads(cli("inspect", file, "--json", *flags).stdout)


def layouts_with(figure):
    found = entries(SHARED / "layouts" / "answers.json")
    return each([entry for entry in found if figure in entry["expected"]], "layouts")


@layouts_with("total_kwh")
def test_a_layout_gives_its_figures_and_so_does_its_printed_entry(cli, answer):
    found = inspected(cli, SHARED / "layouts" / answer["file"], answer["options"])
    expected = answer["expected"]
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=1e-4)
    entry = dict(found["source"])
    again = inspect_file(Path(entry.pop("file")), entry).figures
    assert again == {key: found[key] for key in again}


@each(entries(SHARED / "more_layouts" / "answers.json"), "more_layouts")
def test_a_further_layout_gives_its_figures_and_its_printed_entry_serves_a_scenario(cli, answer):
    found = inspected(cli, SHARED / "more_layouts" / answer["file"], answer["options"])
    expected, source = answer["expected"], found["source"]
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=1e-4)
    steps, step_s = found["n_intervals"], found["step_s"]
    span = {
        "start": found["first_start_utc"],
        "step": f"{step_s}s",
        "duration": f"{steps * step_s}s",
    }
    if "mean_price" in expected:
        buy = inputs_of(scenario({"name": "home"}, tariff={"buy": source}, **span)).rates.buy
        per_unit = 1000 if "MWh" in found["unit"] else 1
        assert buy.values[:steps].mean() * per_unit == pytest.approx(found["mean_price"])
    elif "total_kwh" in expected:
        total_kwh = load_kw(source | {"gaps": "zero"}, **span).sum() * step_s / 3600
        assert total_kwh == pytest.approx(expected["total_kwh"])
    else:
        level_kw = load_kw(source | {"tilt_deg": 0}, **span)
        assert 0.6 < level_kw.sum() / expected["total_kwh_per_m2"] < 0.86


def test_prices_of_two_rates_are_one_series(run):
    result = run(SHARED.parent / "cases" / "two_rate_prices_false_warning.yaml")
    assert (result.kpis["cost"], list(result.warnings)) == (pytest.approx(3.255), [])


def test_a_user_in_capitals_is_the_same_user():
    inputs = inputs_of(SHARED.parent / "cases" / "sessions_user_case.yaml")
    assert inputs.flexible["car"].params["energy_kwh"].sum() == pytest.approx(98.6)
    assert '"ANNA" and "Anna"' in inputs.warnings[0]


@layouts_with("warning")
def test_a_zone_that_overrides_the_headers_gets_a_warning_with_both(cli, answer):
    (warning,) = inspected(cli, SHARED / "layouts" / answer["file"], answer["options"])["warnings"]
    assert all(word in warning for word in ("CET", answer["options"]["timezone"], "timezone"))


@answers("exports")
def test_an_export_gives_its_figures_and_its_printed_entry_drives_a_run(cli, run, answer):
    found = inspected(cli, SHARED / answer["file"], answer.get("options", {}))
    found["mean_T2m"] = found.get("mean_temperature_c")
    expected = {
        k: v for k, v in answer["expected"].items() if v is not None and k not in NO_FIGURES
    }
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=1e-4)
    if "mean_price" in found:
        return
    start, step_s = pd.Timestamp(found["first_start_utc"]), found["step_s"] or 300
    steps = found["n_intervals"] or (
        pd.Timestamp(found["last_reading_utc"]) - start
    ) // pd.Timedelta(seconds=step_s)
    home = {"name": "home", "load": found["source"]}
    result = run(scenario(home, start=start, step=f"{step_s}s", duration=f"{steps * step_s}s"))
    assert_physical(result)
    if "total_kwh" in expected:
        cut_off_kwh = 1e-6 if found["step_s"] else 0.05
        assert result.kpis["load_kwh"] == pytest.approx(expected["total_kwh"], abs=cut_off_kwh)
    else:
        assert 0.5 < result.kpis["load_kwh"] / expected["total_kwh_per_m2"] < 1.6


@answers("grids")
def test_an_old_grid_gives_its_power_flow(run, answer):
    expected = answer["expected"]
    study = scenario({"name": "home"}, grid={"file": SHARED / answer["file"], "keep_loads": True})
    net = pp.from_json_string(inputs_of(study).network.json)
    for kind in ("bus", "line", "trafo", "trafo3w", "load", "sgen", "gen", "ext_grid"):
        assert len(net[kind]) == expected[f"n_{kind}"]
    assert net.load.p_mw.sum() == pytest.approx(expected["total_load_mw"])
    result = run(study | {"duration": "2h"})
    voltages = [result.kpis["vm_min_pu"], result.kpis["vm_max_pu"]]
    np.testing.assert_allclose(voltages, [expected["min_vm_pu"], expected["max_vm_pu"]], atol=1e-6)
    assert sum("controllers" in text for text in result.warnings) == expected["n_controller"]


def test_the_pv_model_comes_close_to_that_of_pvgis(run):
    file = SHARED / "exports" / "pvgis_hourly.csv"
    theirs = {"file": file, "column": "P", "unit": "W"}
    home = {"name": "home", "load": theirs, "pv": {"weather": file, "kwp": 1}}
    total = run(scenario(home, start="2016-06-01", duration="7d")).total
    assert total.pv_kw.sum() == pytest.approx(total.load_kw.sum(), rel=0.05)
    np.testing.assert_allclose(total.pv_kw, total.load_kw, atol=0.05)
