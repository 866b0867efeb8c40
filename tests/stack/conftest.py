"""Real containers, from the very Dockerfiles and Compose file that users get."""

import os
import shlex
import shutil
import subprocess

import pytest

import docker
from tests.builders import ROOT, SCENARIOS
from tests.stack.containers import IMAGES, Stack, compose_commands


@pytest.fixture(autouse=True)
def apart_from_browsers(lock_network):
    lock_network(changes_it=True)


@pytest.fixture(scope="session")
def engine():
    try:
        client = docker.from_env()
        client.images.get(IMAGES["BASE_IMAGE"])
        client.images.get(IMAGES["INFLUXDB_IMAGE"])
    except (docker.errors.DockerException, OSError):
        pytest.skip("needs a Docker engine, and the images of docker/build-stand-ins")
    if not compose_commands() or not any((ROOT / "wheels").glob("*.whl")):
        pytest.skip("needs Docker Compose, and the wheels of docker/download-wheels")
    if not os.environ.get("TEST_IMAGES_ARE_BUILT"):
        with (ROOT / "docker-compose.yml").open() as lock:  # One worker builds at a time.
            fcntl = pytest.importorskip("fcntl")
            fcntl.flock(lock, fcntl.LOCK_EX)
            build = [*shlex.split(compose_commands()[0]), "build"]
            subprocess.run(build, cwd=ROOT, env=os.environ | IMAGES, check=True)
    return client


@pytest.fixture
def on_host(engine, monkeypatch):
    monkeypatch.setenv("FLEXCELL_SIMULATORS_IMAGE", IMAGES["SIMULATORS_IMAGE"])
    return engine


@pytest.fixture
def stack(engine, tmp_path):
    study = tmp_path / "study"
    shutil.copytree(SCENARIOS, study / "scenarios")
    if os.getuid() == 0:
        os.chown(study, 1234, 1234)
    stack = Stack(engine, study)
    yield stack
    stack.compose("down --volumes --timeout 1")
