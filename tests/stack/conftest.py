"""Real containers, from the very Dockerfiles and Compose file that users get."""

import os
import secrets
import shlex
import shutil
import subprocess

import pytest

import docker
from tests.builders import ROOT, SCENARIOS
from tests.influx import Database, free_port
from tests.stack.containers import IMAGES, compose_commands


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


class Stack:
    def __init__(self, engine, study):
        self.engine, self.study = engine, study
        self.project = f"flexcell-test-{secrets.token_hex(3)}"
        port = free_port()
        self.database = Database(f"http://127.0.0.1:{port}")
        self.env = IMAGES | {
            "STUDY": str(study),
            "INFLUX_PORT": str(port),
            "GRAFANA_PORT": str(free_port()),
            "INFLUX_TOKEN": "s3cret-token",
        }

    def compose(self, words, command=None, **env):
        command = shlex.split(command or compose_commands()[0])
        command += ["--project-name", self.project, *words.split()]
        env = os.environ | self.env | env
        return subprocess.check_output(command, cwd=ROOT, env=env, text=True)

    def service(self, name):
        labels = [
            f"com.docker.compose.project={self.project}",
            f"com.docker.compose.service={name}",
        ]
        (container,) = self.engine.containers.list(all=True, filters={"label": labels})
        return container


@pytest.fixture
def stack(engine, tmp_path):
    study = tmp_path / "study"
    shutil.copytree(SCENARIOS, study / "scenarios")
    if os.getuid() == 0:
        os.chown(study, 1234, 1234)
    stack = Stack(engine, study)
    yield stack
    stack.compose("down --volumes --timeout 1")
