"""What the report, the terminal, the GeoJSON and the live map say of a feeder."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import flexcell
from flexcell.cli import display
from flexcell.inputs import read_inputs
from flexcell.inputs.layout import Element
from flexcell.launch import Stepper
from flexcell.report import write_report
from flexcell.report.assets import labels
from flexcell.report.capacity import Capacities
from flexcell.report.page import page
from flexcell.report.verdict import verdict
from flexcell.scenario import load_scenario
from flexcell.serve.live import LiveView
from flexcell.wiring import wire
from tests.builders import ROOT, home, scenario
from tests.opendss import FOUR_WIRES, written

PLACES = {"SourceBus": (0, 0), "Busbar": (5, 0), "Pole1": (155, 0), "Pole2": (270, 30)}
PLACES |= {"HouseA": (155, 20), "HouseB": (280, 50), "HouseC": (295, 15)}
UNRATED = FOUR_WIRES.replace(" normamps=90", "")


def street(model=FOUR_WIRES, **limits):
    """House B's 9 kW, with its daily shape, make phase b the worst."""
    grid = {"file": str(written(model)), "limits": limits}
    homes = {
        "name": "<b>",
        "from_grid": "all",
        "car": {"power_kw": 4, "annual_kwh": 1, "share": 0.5},
    }
    return scenario(homes, grid=grid, control={"strategy": "none"})


def placed(to_place):
    rows = (f"{bus},{','.join(map(str, to_place(*xy)))}" for bus, xy in PLACES.items())
    written("\n".join(rows), "places.csv")
    return FOUR_WIRES + "Buscoords places.csv\n"


def texts(table):
    return {n: dict(zip(table.titles, map(str, own), strict=True)) for n, own in table.rows.items()}


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("Main2", "line Main2"),
        (None, "line 1"),
        ("1", "line 1"),
        ("7", 'line "7" (index 1)'),
        ("Line 7", 'line 1 ("Line 7")'),
        ("High Street", 'line "High Street"'),
    ],
)
def test_a_name_is_never_taken_for_an_index(name, text):
    assert str(Element("line", 1, name)) == text


def test_elements_that_share_a_name_are_told_apart():
    network = pd.DataFrame({"element": ["line", "line", "bus"], "index": [3, 4, 3], "name": "x"})
    assert labels(network) == ["line x (index 3)", "line x (index 4)", "bus x"]


def test_what_breaks_is_said_in_volts_and_amperes_by_phase_with_its_customers(run, capsys):
    result = run(street(voltage_min_v=225, loading_pct=50), report=False)
    buses = (
        result.buses.filter(like="vm_").drop(columns="vm_pu")[result.buses.bus > 0] * 400 / 3**0.5
    )
    lowest_v, current_a = (
        buses.min().min(),
        result.branches.query("element == 'line' and index == 3"),
    )
    current_a = current_a[["current_b_a", "current_n_a"]].max().max()
    low_h = (buses.min(axis=1) < 225).groupby(result.buses.time).any().sum()
    shown = page({"": result})
    low, line = (texts(shown["breaches"])[key] for key in ("low voltage", "line loading"))
    assert (low["Worst"], low["Limit"]) == (f"{lowest_v:.1f} V on phase b", "225 V")
    assert (low["For"], low["Where"][:10]) == (f"{low_h} h", "bus HouseB")
    assert int(low["Customers"]) == (result.customers.voltage_min_v < 225).sum() > 0
    assert (line["Worst"], line["Limit"]) == (f"{current_a:.1f} A on phase b", "45 A")
    assert (line["Where"], line["Customers"]) == ("line ServiceB", "1")

    (own,) = shown["by_run"].values()
    tables = {listing.title.split(" (")[0]: texts(listing.table) for listing in own["listings"]}
    assert tables["All affected customers"]["<b>-B"]["Affected by"] == "low voltage, line loading"
    service = tables["The most loaded assets"]["line ServiceB"]
    assert (service["Phase a"], service["Phase b"]) == ("", f"{current_a:.1f} A")

    chart, *others = shown["charts"]
    traces = {trace["name"]: trace for trace in chart.data}
    assert len(traces["below 225 V"]["x"]) == (result.violations.limit == "voltage_min_v").sum()
    assert (len(traces["a home"]["x"]), len(traces["car"]["x"])) == (4, 2)
    (hover,) = (text for text in traces["below 225 V"]["hovertext"] if "HouseB" in text)
    assert re.fullmatch(
        rf"bus HouseB<br>b: {lowest_v:.1f} to \S+ V<br>&lt;b&gt;-B: on b.*low", hover
    )
    (voltage,) = (own for own in others if own.title == "Voltage")
    assert [shape["y0"] for shape in voltage.layout["shapes"]] == pytest.approx([225, 254.034, 230])
    assert min(voltage.data[1]["y"]) == pytest.approx(lowest_v, rel=1e-5)

    display.result(result)
    printed = capsys.readouterr().out
    assert f"Lowest voltage: {lowest_v:.1f} V on phase b, for <b>-B at bus HouseB." in printed
    assert "Affected by the line loading: <b>-B." in printed


def test_an_overload_affects_all_who_are_fed_through_it(run):
    result = run(street(FOUR_WIRES + "Edit Line.Main2 normamps=40\n"), report=False)
    homes = [
        f["properties"] for f in result.geojson()["features"] if "home" in f["properties"].values()
    ]
    assert {own["name"] for own in homes if own["affected_by"]} == {"<b>-B", "<b>-C", "<b>-Shop"}
    assert verdict({"": result})[1] == "That affects 3 of 4 customers."


def test_a_rise_that_breaks_its_limit_leads(run):
    study = street(voltage_rise_pct=1)
    study["homes"][0]["pv"] = {"constant_kw": 8}
    result = run(study, report=False)
    shown = page({"": result})
    assert (
        f"a rise of {result.buses.rise_pct.max():.2f} %, against a limit of 1 %"
        in shown["headline"]
    )
    (risen,) = (trace for trace in shown["charts"][0].data if trace["name"] == "rise over 1 %")
    assert len(risen["x"]) == (result.buses.groupby("bus").rise_pct.max() > 1).sum()


def test_limits_never_just_hold_beside_unchecked_lines_or_a_failed_en_50160(run, capsys):
    study = street(UNRATED)
    study["grid"]["declared_voltage_v"] = 208
    result = run(study, report=False)
    assert not result.kpis["violation_h"]
    but = "3 lines are unchecked for lack of an ampacity."
    shown = page({"": result})
    assert (
        shown["headline"] == f"The grid keeps its limits, but EN 50160 fails at 6 buses and {but}"
    )
    assert texts(shown["grid"])["none"]["Line"].endswith("% with 3 lines unchecked")
    assert "unchecked" in [trace["name"] for trace in shown["charts"][0].data]
    assert page({"one": result, "other": result})["headline"].endswith(f"each strategy and {but}")
    display.result(result)
    assert shown["headline"] in capsys.readouterr().out
    assert but in result._repr_html_()


@pytest.mark.parametrize(
    ("system", "to_place"),
    [
        ("longitude_latitude", lambda x, y: (13 + x / 68_000, 52 + y / 111_000)),
        ("longitude_latitude", lambda x, y: (x / 111_000, y / 111_000)),
        ("own", lambda x, y: (x / 1000, y / 1000)),
        ("own", lambda x, y: (390_000 + x, 5_800_000 + y)),
        ("schematic", None),
    ],
)
def test_the_geojson_has_every_element_at_its_place_and_says_what_that_is(run, system, to_place):
    result = run(street(placed(to_place) if to_place else UNRATED), report=False)
    found = json.loads(json.dumps(result.geojson(), allow_nan=False))
    features = {(f["properties"]["element"], f["properties"]["name"]): f for f in found["features"]}
    assert (found["coordinate_system"], len(features)) == (system, 7 + 5 + 1 + 4)
    way = features["line", "ServiceB"]["geometry"]["coordinates"]
    ends = [
        features[key]["geometry"]["coordinates"] for key in (("bus", "Pole2"), ("home", "<b>-B"))
    ]
    assert [way[0], way[-1]] == ends
    assert not to_place or ends[1] == pytest.approx(to_place(*PLACES["HouseB"]), rel=1e-9)
    house, service = (
        features[key]["properties"] for key in (("bus", "HouseB"), ("line", "ServiceB"))
    )
    assert house["voltage_a_min_v"] is None
    assert house["voltage_b_min_v"] == pytest.approx(result.kpis["voltage_min_v"])
    assert service["is_unchecked"] == (service["loading_max_pct"] is None) == (not to_place)
    write_report(result.path, {"": result}, patient=False)
    files = [json.loads(path.read_text()) for path in result.path.glob("*.geojson")]
    assert files == [found] * bool(to_place)


def test_a_run_without_a_map_says_why(run):
    with pytest.raises(flexcell.InputError, match="has no grid to map"):
        run(scenario(home()), report=False).geojson()
    with pytest.raises(flexcell.InputError, match="has no table network"):
        flexcell.load(ROOT / "tests/releases/ba33fa4/folders/systems").geojson()
    old = flexcell.load(ROOT / "tests/releases/a87fd0d/folders/measures")
    assert len(old.geojson()["features"]) == len(old.network) + len(old.placement)


def test_the_live_map_shows_each_buses_worst_phase_against_limits_in_volts(run):
    study = street(voltage_min_v=225) | {"duration": "19h"}
    loaded, document = load_scenario(study)
    inputs = read_inputs(loaded, document)
    blueprint = wire(loaded, document, inputs)
    view, stepper = LiveView(inputs, blueprint), Stepper(blueprint)
    while not stepper.is_done:
        view.add(stepper.step())
    stepper.close()
    frame, step = json.loads(json.dumps([view.frame()["map"], view.snapshot()], allow_nan=False))
    buses = run(study, report=False).buses.tail(7).reset_index()
    names = {bus["name"]: bus["at"] for bus in frame["buses"]}
    pole = buses.loc[names["bus Pole2"]]
    assert step["vm_pu"][names["bus Pole2"]] == pytest.approx(pole.vm_b_pu, abs=1e-4)
    assert pole.vm_b_pu < pole.vm_pu - 0.01
    lowest_v = buses[["vm_a_pu", "vm_b_pu", "vm_c_pu"]].min(axis=1)[1:] * 400 / 3**0.5
    legend = np.array(frame["legends"]["of_buses"])[step["bus_classes"], 0]
    assert list(legend[1:] == "below 225 V") == list(lowest_v < 225)
    assert 0 < sum(lowest_v < 225) < 6
    assert step["state"].startswith(f"from {lowest_v.min():.1f} V on phase b at bus HouseB to ")


def test_a_capacity_says_its_limit_in_volts_and_by_phase(run):
    study = street(UNRATED, voltage_max_v=245)
    study["homes"][0]["pv"] = {"constant_kw": 20}
    table = flexcell.capacity(study, "pv", draws=1, workers=1, out="out")
    row = table.iloc[0]
    assert (row.limit, row.limited_by) == ("voltage_max_v", f"bus {row['name']}")
    assert row.voltage_v == row.worst > 245
    text = Path("out/report.html").read_text("utf-8")
    assert f"fails gives {row.worst:.1f} V on phase {row.phase}, against 245 V." in text
    assert "The limits are 0.9 pu to 245 V and" in text
    table.attrs["lines_unchecked"] = 3
    assert "3 lines are unchecked" in " ".join(Capacities(table).sentences())
