import gc
import os
import shutil
import sys
from itertools import count
from unittest.mock import patch

import pytest
from typer.testing import CliRunner

import flexcell
from flexcell.cli import app
from flexcell_sims.solvers import SolverError, cbc_path
from tests.builders import SHARED
from tests.fmus import built
from tests.influx import Influxd


def pytest_collection_modifyitems(items):
    """Those that wait for containers go first, while the other workers have work for the cores."""
    items.sort(key=lambda item: item.path.parent.name != "stack")


def pytest_collection_finish():
    """The garbage collector would walk through all the libraries' objects again and again."""
    gc.freeze()
    gc.set_threshold(20_000)


def pytest_runtest_setup(item):
    if item.get_closest_marker("cbc"):
        try:
            cbc_path()
        except SolverError:
            pytest.skip("needs CBC: install Debian's coinor-cbc, or the extra cbcbox")
    if item.get_closest_marker("influxd") and not shutil.which("influxd"):
        pytest.skip("needs influxd: install Debian's influxdb")
    if item.get_closest_marker("browser") and not shutil.which("chromium"):
        pytest.skip("needs a browser: install Debian's chromium")
    if item.get_closest_marker("shared") and not SHARED.is_dir():
        pytest.skip("needs measured data in ../shared, which flexcell does not ship")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome, report.longrepr = "failed", f"No test may skip in CI: {report.longrepr[2]}"
    return report


@pytest.fixture(scope="session")
def common_folder(tmp_path_factory):
    """All workers share it."""
    folder = tmp_path_factory.getbasetemp()
    return folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder


@pytest.fixture(autouse=True, scope="session")
def temporary_cache(common_folder):
    with patch.dict(os.environ, FLEXCELL_CACHE=str(common_folder / "cache")):
        yield


@pytest.fixture
def lock_network(common_folder):
    """Chromium drops its requests when an interface comes or goes, as each container's does."""
    with (common_folder / "network.lock").open("a") as file:

        def lock(*, changes_it):
            if sys.platform != "win32":
                import fcntl

                fcntl.flock(file, fcntl.LOCK_SH if changes_it else fcntl.LOCK_EX)

        yield lock


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(tmp_path, request):
    """`flexcell.run`, each time into a new folder. Only a test marked `report` gets reports."""
    numbers, report = count(), {"report": bool(request.node.get_closest_marker("report"))}
    return lambda scenario, **options: flexcell.run(
        scenario, tmp_path / f"run-{next(numbers)}", **report | options
    )


@pytest.fixture
def without_cohorts():
    """A context in which mosaik steps each simulator in main by itself."""
    return lambda: patch("flexcell.launch.world.cohorts", return_value=[["recorder"]])


@pytest.fixture
def in_blocks():
    """A context in which the simulators in main step as they would in other processes."""
    return lambda most_steps=32: patch.multiple(
        "flexcell.launch.world", _goes_in_blocks=lambda *_: True, MOST_STEPS=most_steps
    )


@pytest.fixture
def cli():
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.fixture(scope="session")
def influx(tmp_path_factory):
    """One server for all tests that leave it running."""
    with Influxd(tmp_path_factory.mktemp("influxd")) as server:
        yield server


@pytest.fixture(scope="session")
def fmus(common_folder):
    """The folder of house.fmu and pack.fmu."""
    return built(common_folder)
