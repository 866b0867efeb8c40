"""report.html in a real browser."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from flexcell.report.charts import BUCKETS, extremes
from tests.builders import feeder, file_source, home, scenario, street
from tests.feeders import house, lane
from tests.sites import ODD, everything

HOSTILE = ["<script>", "</script><img src=x onerror=alert(1)>", "<b>&amp;</b> {{ 7 * 7 }}"]
FITS = """[document.documentElement, ...document.querySelectorAll(".wide, .key")]
    .every(box => box.scrollWidth <= box.clientWidth)"""


def look_at(path, kinds=".chart", then=None):
    """The page's text, and the lines of each chart. Nothing may be fetched or go wrong.

    On a phone, no table and no legend may be cut off.
    """
    troubles = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        page.on("console", lambda line: line.type == "error" and troubles.append(line.text))
        page.on("request", lambda asked: asked.url == path.as_uri() or troubles.append(asked.url))
        page.on("pageerror", lambda error: troubles.append(error))
        page.on("dialog", lambda dialog: troubles.append(dialog.dismiss()))
        page.goto(path.as_uri())
        charts = {}
        for chart in page.locator(kinds).all():
            chart.locator(".trace, .hm").first.wait_for(state="attached")
            title = chart.evaluate("c => c.parentNode.querySelector('h2').innerText")
            charts[title] = chart.evaluate(
                "c => Object.fromEntries(c.data.map(d => [d.name, d.y]))"
            )
        text = page.inner_text("body")
        labels = page.locator(".ytick text").all_text_contents()
        if then:
            then(page)
        page.locator(".key button").first.click()
        assert page.locator(".key:has(button) + div").first.evaluate(
            "c => c.data.some(d => d.visible === false)"
        )
        page.set_viewport_size({"width": 360, "height": 800})
        page.wait_for_function(f"() => ({FITS})", timeout=20_000)
    assert not troubles
    return text, charts, labels


@pytest.mark.report
@pytest.mark.browser
def test_a_runs_page_shows_all_its_parts_and_names_stay_text(run):
    homes = [
        home(name=name, load=file_source([1] * 23 + [5000 * (n == 0)], f"{n}.csv"))
        for n, name in enumerate(HOSTILE)
    ]
    tariff = {"buy": 0.3, "currency": "<i>"}
    result = run(scenario(*homes, name=HOSTILE[1], grid=feeder(), tariff=tariff, cells={}))
    text, charts, labels = look_at(result.path / "report.html")
    assert list(charts) == [
        *("Voltage", "Loading", "Net power", "Duration curve", "Stored energy"),
        *("Prices", "Bills", "The tree of cells", "Flows between cells"),
    ]
    assert charts["Net power"]["cells"][:-1] == pytest.approx(
        list(result.total.net_kw), rel=1e-5, abs=1e-9
    )
    assert charts["Voltage"]["lowest"][-1] is None
    assert set(HOSTILE) <= set(labels)
    assert text.startswith(HOSTILE[1])
    assert f"{result.kpis['cost']:,.2f} <i>" in text
    assert all(warning in text for warning in result.warnings)
    assert "did not converge" in text


@pytest.mark.report
@pytest.mark.browser
def test_a_page_shows_stations_game_and_hubs_without_homes(run):
    result = run(everything(homes=[]))
    text, charts, _ = look_at(result.path / "report.html")
    assert list(charts) == [
        *("Net power", "Duration curve", "Battery voltage", "Battery charge"),
        *(f"Power at {name}" for name in (ODD, "taker", "tied")),
        *("Payoffs", "Payoffs on the lattice"),
        *(f"campus: {carrier}" for carrier in ("electricity", "heat", "gas")),
        *("Stores at campus", "Prices at campus"),
    ]
    assert charts["Net power"] == {"run": [52] * 25}
    boiler = result.dispatch.query("device == 'boiler' and carrier == 'heat'").power_kw
    assert charts["campus: heat"]["boiler"][:-1] == pytest.approx(list(boiler), rel=1e-5)
    assert f"The hub's energy costs {result.kpis['cost']:,.2f} EUR." in text
    assert "batteries" not in text


@pytest.mark.browser
def test_a_comparisons_page_leads_with_the_best_and_says_who_knew_the_future(cli):
    Path("street.yaml").write_text(json.dumps(street()))
    cli("compare", "--strategies=none,local:average,coordinated:perfect", "--out=all")
    text, charts, _ = look_at(Path("all/report.html").absolute())
    assert "\nLowest peak import, peak export and daily swing: coordinated-perfect.\n" in text
    assert "local-average uses the forecast average, which did not know the future." in text
    assert "coordinated-perfect uses the forecast perfect, which knew the future." in text
    assert len(charts["Net power"]) == 4


@pytest.mark.report
@pytest.mark.browser
@pytest.mark.parametrize(("homes", "keys"), [(10_000, {}), (1, {"step": "6h", "duration": "365d"})])
def test_many_homes_or_a_year_stay_small_and_keep_their_peaks(run, homes, keys):
    noisy = home(count=homes, load={"profile": "h0", "peak_kw": 5, "noise_kw": 1})
    result = run(scenario(noisy, tariff={"buy": 0.3}, **keys))
    assert (result.path / "report.html").stat().st_size < 6e6
    _, charts, _ = look_at(result.path / "report.html")
    assert ("Net power by day and hour" in charts) == (homes == 1)
    for title in ("Net power", "Duration curve"):
        line = [kw for name, own in charts[title].items() if "self_con" in name for kw in own]
        peaks_kw = [result.kpis["peak_import_kw"], -result.kpis["peak_export_kw"]]
        assert [max(line), min(line)] == pytest.approx(peaks_kw, rel=1e-5)


@pytest.mark.parametrize("count", [1, 1401, 35_040, 525_600])
def test_thinning_keeps_every_lone_spike_and_gap(count):
    rng = np.random.default_rng(count)
    values = rng.random(count)
    marked = np.unique(rng.integers(0, count, 5))
    values[marked] = [9, -9, np.nan, 8, -8][: len(marked)]
    kept = extremes(values)
    assert set(marked) <= set(kept)
    assert len(kept) <= 3 * BUCKETS + 2


@pytest.mark.report
@pytest.mark.browser
def test_a_page_leads_with_a_broken_limit_and_maps_it_and_shows_the_devices(run):
    devices = {
        "car": {"power_kw": 11, "annual_kwh": 9000},
        "heat_pump": {"heat_loss_kw_per_k": 0.2},
    }
    study = lane(house(count=4, **devices), limits={"vm_max_pu": 1.06})
    study = json.loads(json.dumps(study).replace("bus 4", HOSTILE[1]))
    study["grid"]["measures"] = {"feed_in_cap": {"share": 0.7}}
    result = run(study | {"weather": {"reference": "potsdam"}})
    path, kpis = result.path / "report.html", result.kpis

    def save(page):
        with page.expect_download() as started:
            page.get_by_role("link", name="Save the map as GeoJSON").click()
        assert started.value.suggested_filename == "grid.geojson"
        assert json.loads(started.value.path().read_bytes()) == result.geojson()
        for summary in page.locator("summary").all():
            summary.click()

    text, charts, _ = look_at(path, ".chart, .map", save)
    assert (
        f"\nThe grid breaks a limit for {kpis['violation_h']:g} h: "
        f'bus "{HOSTILE[1]}" reaches {kpis["vm_max_pu"] * 400 / 3**0.5:.1f} V, '
        "against a limit of 244.8 V.\n"
    ) in text
    assert " Control " in text
    broken_buses = (result.violations.limit == "vm_max_pu").sum()
    assert len(charts["Map of the feeder"]["above 244.8 V"]) == broken_buses
    highest_v = max(filter(None, charts["Voltage along the feeder"]["highest"]))
    assert highest_v == pytest.approx(kpis["voltage_max_v"], rel=1e-5)
    parts = charts["What the power is made of"]
    net_kw = sum(np.array(kw[:-1]) for name, kw in parts.items() if name != "curtailed")
    assert net_kw == pytest.approx(result.total.net_kw.to_numpy(), abs=1e-3)
    assert np.mean(charts["Temperatures"]["mean"][:-1]) == pytest.approx(kpis["indoor_mean_c"])
    assert "uncontrolled" in charts["Net power"]
    assert next(iter(charts)) == "Map of the feeder"
    assert "Each battery, car and heat pump has its own limits in it." in text
    by_home = kpis["curtailed_kwh_by_home"]
    assert charts["Curtailed, by home"]["none+feed_in_cap"][0] == max(by_home, key=by_home.get)
