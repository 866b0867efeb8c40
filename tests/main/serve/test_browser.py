"""The four jobs in Chromium, each against the command line, and a run that is watched."""

import shutil
import time
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from playwright.sync_api import expect, sync_playwright

import flexcell
from tests.builders import ROOT
from tests.serving import Server, zipped

pytestmark = pytest.mark.browser

MARKUP = "<img src=x onerror=alert(1)>"
ODD_NAME = "Müller & Söhne #1 (50 %)"
PHONE = {"width": 390, "height": 800}


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("served"), "--allow-code") as server:
        yield server


@pytest.fixture
def server(running):
    return running.emptied()


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def page(browser, server, lock_network):
    """Nothing may go wrong on it, or be fetched from elsewhere."""
    lock_network(changes_it=False)
    time.sleep(1)  # The last container's interface may still be going.
    troubles, own = [], (f"{server.origin}/", "blob:", "data:")
    with browser.new_context(viewport=PHONE, timezone_id="Europe/Lisbon") as context:
        context.set_default_timeout(180_000)  # A first run may have to compile its kernels.
        context.on("console", lambda line: line.type == "error" and troubles.append(line.text))
        context.on("request", lambda sent: sent.url.startswith(own) or troubles.append(sent.url))
        context.on("weberror", lambda error: troubles.append(error.error))
        context.on("dialog", lambda dialog: troubles.append(dialog.dismiss()))
        page = context.new_page()
        page.goto(server.link)
        yield page
    assert not troubles


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def press(page, name):
    button = page.get_by_role("button", name=name, exact=True)
    button.wait_for()
    assert fits(page)
    button.click()


def pick(page, name, files):
    with page.expect_file_chooser() as chooser:
        press(page, name)
    chooser.value.set_files(files)


def drop(page, path):
    """As the system's file manager does."""
    page.locator(".card").first.wait_for()
    data = {"items": [], "files": [str(path.absolute())], "dragOperationsMask": 1}
    devtools = page.context.new_cdp_session(page)
    for kind in ("dragEnter", "dragOver", "drop"):
        devtools.send("Input.dispatchDragEvent", {"type": kind, "x": 99, "y": 99, "data": data})


def opened(page, link):
    with page.context.expect_page() as tab:
        page.get_by_role("link", name=link, exact=True).click()
    tab.value.wait_for_load_state()
    return tab.value


def answer_of(page):
    """The sentence with which a job ends. Its report must open with it too."""
    page.locator(".answer, .error").first.wait_for()
    assert not page.locator(".error").all_inner_texts()
    answer = page.inner_text(".answer")
    with opened(page, "Open the report") as report:
        assert report.inner_text("h1") == answer
        assert fits(report)
    assert fits(page)
    return answer


def test_a_planner_gets_from_a_folder_of_opendss_files_to_the_works(page, server, cli):
    model = (ROOT / "scenarios/feeder.dss").read_text()
    circuit, first_load, rest = model.partition("New Load.")
    Path(ODD_NAME, "parts").mkdir(parents=True)
    Path(ODD_NAME, "Master.dss").write_text(f"{circuit}Redirect parts/Loads.dss\n")
    Path(ODD_NAME, "parts/Loads.dss").write_text(first_load + rest)
    Path(ODD_NAME, "convert.py").write_text("")
    drop(page, Path(ODD_NAME))
    page.get_by_text(f"uploaded: {ODD_NAME}/convert.py.").wait_for()
    page.get_by_label("Highest voltage (V)").fill("250")
    press(page, "A summer week")
    press(page, "Who can still connect?")
    scenario = server.folder / f"{ODD_NAME}.yaml"

    page.get_by_label("Applicant").fill("Orchard-8")
    page.locator("#homes [value=house-Orchard-8]").wait_for(state="attached")
    page.get_by_label("Wants to feed in").fill("30")
    press(page, "Find the headroom")
    answer = answer_of(page)
    assert answer.startswith("No: house-Orchard-8")
    printed = cli("connect", scenario, "--at", "Orchard-8", "--export-kw", 30).stdout
    assert answer in printed
    assert "over 7d from 2025-06-23 00:00. The limits are 207 to 250 V" in printed

    page.get_by_role("link", name="Change the inputs").click()
    press(page, "Hosting capacity")
    page.get_by_label("Device").select_option("PV")
    page.get_by_label("Random placements").fill("1")
    press(page, "Find the capacity")
    assert answer_of(page) in cli("capacity", scenario, "--device", "pv", "--draws", 1).stdout

    page.get_by_role("link", name="Change the inputs").click()
    press(page, "Plan")
    page.get_by_label("Random placements").fill("1")
    for device, shares in (("pv", "2030: 20, 2031: 90 %"), ("car", "2030: 10")):
        page.locator(f"[name='plan.shares.{device}']").fill(shares)
    page.locator("[name='plan.shares.heat_pump']").fill("2030: 0")
    page.locator("[name='plan.cables']").select_option("NAYY 4x150 SE, at your price")
    page.get_by_label("Cable cost per km").fill("77000")
    press(page, "Save")
    press(page, "Make the plan")
    assert answer_of(page) in cli("plan", scenario, "--draws", 1).stdout
    assert "pv: {2030: 0.2, 2031: 0.9}" in scenario.read_text()
    assert "cost_per_km: 77000" in scenario.read_text()


def test_a_researcher_compares_a_controller_over_several_seeds(page, server, cli):
    (server.folder / "mine.py").write_text("def idle(now):\n    return 0 * now.load_kw\n")
    press(page, "Start from a sample controller")
    page.get_by_label("mine.py:idle").check()
    page.get_by_label("Duration").fill("2d")
    page.get_by_label("Seeds").fill("2")
    press(page, "Compare them")
    answer = answer_of(page)

    flags = ["--strategies=self_consumption,price,mine:idle,night_charge:decide", "--seeds=2"]
    flags += ["--set=duration=2d", "--set=control.grid_charging=true", "--workers=1", "--out=cli"]
    assert answer in cli("compare", server.folder / "own_controller.yaml", *flags).stdout
    result = server.folder / server.get("jobs")[0]["result"]
    assert_frame_equal(*(pd.read_parquet(Path(own, "seeds.parquet")) for own in (result, "cli")))


def test_an_installer_gets_from_an_export_to_an_offer(page, server):
    lines = (ROOT / "scenarios/meter_year.csv").read_text().splitlines()
    export = Path("export.csv")
    export.write_text("\n".join([f"Time,Import (Wh),Export {MARKUP} (Wh)", *lines[1:]]))
    pick(page, "Pick a meter export", export)
    page.get_by_label("Time zone of the meter").fill("Europe/Berlin")
    page.keyboard.press("Enter")
    page.get_by_text("(Europe/Berlin)").wait_for()
    imported_kwh = sum(int(line.split(",")[1]) for line in lines[1:]) / 1000
    assert f"Import\n{imported_kwh:,.1f} kWh" in page.inner_text("main")
    assert MARKUP in page.inner_text("main")
    page.get_by_label("Sizes to try (kWh)").fill("0, 5")
    page.get_by_label("Battery cost per kWh").fill("300")
    page.get_by_text("Add PV", exact=True).click()
    page.get_by_label("PV sizes to try").fill("0, 4")
    page.get_by_label("Roof's direction").select_option("east")
    page.get_by_text("Try other tariffs").click()
    second = page.get_by_role("group", name="Second tariff")
    for label, text in {"Name": MARKUP, "kWh drawn": "0.33", "in cheap hours": "0.1"}.items():
        second.get_by_label(label).fill(text)
    press(page, "Find the payback")
    answer = answer_of(page)

    keys = {"buy": 0.32, "sell": 0.08, "reading": {"timezone": "Europe/Berlin"}, "workers": 1}
    keys |= {"pv_kwp": "0,4", "pv_cost_per_kwp": 1300, "weather": "potsdam", "roof": "35,east"}
    night = {"buy": {"06:00": 0.33, "22:00": 0.1}, "sell": 0.08}
    table = flexcell.size(export, "0,5", 300, tariffs={MARKUP: night}, **keys)
    assert f'tariff "{MARKUP}", with a net present value of {table.npv.max():,.0f} EUR' in answer
    result = server.folder / server.get("jobs")[0]["result"]
    assert list(pd.read_parquet(result / "sizes.parquet").npv) == list(table.npv)
    with opened(page, "Open the report") as report:
        assert report.evaluate("origin") == "null"
        assert report.evaluate("() => { try { localStorage } catch (error) { return error.name } }")
        assert server.token not in report.evaluate("location.href + document.referrer")
    page.get_by_label("Show").select_option("sizes")
    page.get_by_role("cell", name=f"{table.npv.max():.6g}", exact=True).wait_for()
    page.get_by_role("link", name="Open its scenario").click()
    expect(page.get_by_label("Time zone")).to_have_value("Europe/Berlin", timeout=60_000)
    assert not page.locator(".error").all_inner_texts()


def test_a_community_gets_from_its_members_files_to_their_statements(page, server, cli):
    shutil.copytree(ROOT / "scenarios/meters", "april")
    Path("april/farm.csv").rename(f"april/{ODD_NAME}.csv")
    files = {path.as_posix(): path.read_bytes() for path in Path("april").iterdir()}
    Path("april.zip").write_bytes(zipped(files))
    pick(page, "Pick files or a zip", "april.zip")
    expect(page.get_by_label("Time zone", exact=True)).to_have_value("Europe/Lisbon", timeout=99e3)
    page.locator(".member").first.wait_for()
    page.get_by_label("Country's rule").select_option("Austria")
    page.get_by_label("Price of a shared kWh").fill("0.11")
    page.get_by_label("VAT").fill("20")
    press(page, "Read the files again")
    page.get_by_text("(Europe/Vienna)").wait_for()
    press(page, "flat joins on 2025-04-15")
    page.get_by_text("(Europe/Vienna)").wait_for()
    press(page, "Write the statements")
    answer = answer_of(page)

    keys = ["community.country=at", "community.price=0.11"]
    keys += ["community.membership.flat.joins=2025-04-15"]
    keys += ["tariff={buy: 0.32, sell: 0.08, vat_pct: 20}"]
    cli("init", "april", *(f"--set={key}" for key in keys))
    assert answer in cli("run", "april.yaml", "--out", "cli").stdout
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the workbook").click()
    wanted = pd.read_excel("cli/statements.xlsx", "Months", engine="calamine")
    assert_frame_equal(pd.read_excel(download.value.path(), "Months", engine="calamine"), wanted)
    with opened(page, ODD_NAME) as statement:
        assert ODD_NAME in statement.inner_text("body")
        assert statement.evaluate("origin") == "null"
        assert fits(statement)
    assert answer in cli("run", server.folder / "april.yaml").stdout


def test_the_village_paused_and_resumed_has_the_command_lines_tables(page, server, cli):
    press(page, "village")
    page.get_by_label("Duration").fill("12x")
    page.keyboard.press("Enter")
    expect(page.locator(".gutter .faulty")).to_have_text("6", timeout=60_000)
    page.get_by_label("Duration").fill("12h")
    page.locator("[name='homes.0.car.share']").fill("55")
    page.get_by_label("Speed").select_option("Over a minute")
    press(page, "Start the run")
    page.locator(".trace").first.wait_for(state="attached")
    press(page, "Pause")
    job = server.get("jobs")[0]["id"]

    page.reload()
    page.locator(".trace").first.wait_for(state="attached")
    done = server.get(f"jobs/{job}")["done"]
    page.wait_for_timeout(2000)
    assert server.get(f"jobs/{job}")["done"] == done < 48
    net_kw = page.locator(".chart").first.evaluate("chart => chart.data.at(-1).y")
    assert page.locator(".map circle[fill]").count() == 116
    vm_pu = server.get(f"jobs/{job}/live")["vm_pu"]
    press(page, "Resume")
    press(page, "Full speed")
    page.get_by_role("link", name="Results").click()
    page.get_by_text("runs/village").wait_for()

    changes = ("--set", "duration=12h", "--set", "homes.0.car.share=0.55")
    assert cli("run", ROOT / "scenarios/village.yaml", *changes, "--out", "cli").exit_code == 0
    wanted, found = map(flexcell.load, ("cli", server.folder / server.when(job)["result"]))
    assert found.summary["tables"] == wanted.summary["tables"]
    for table in wanted.summary["tables"]:
        assert_frame_equal(getattr(found, table), getattr(wanted, table), check_exact=True)
    assert net_kw == pytest.approx(list(wanted.total.net_kw[:done]), abs=1e-3)
    last_step = wanted.buses[wanted.buses.time == wanted.total.time[done - 1]]
    assert vm_pu == pytest.approx(list(last_step.vm_pu), abs=1e-4)
