import os
import secrets
import shlex
import subprocess
from contextlib import suppress
from functools import cache

import flexcell
from flexcell.results.folder import read_summary
from tests.builders import ROOT
from tests.influx import Database, free_port, wait_until

IMAGES = dict(
    line.split("=")
    for line in (ROOT / ".ci" / "images.env").read_text().splitlines()
    if "=" in line
)


@cache
def compose_commands():
    """Those that work here. COMPOSE_V2 may name the binary of one more."""
    found = []
    for command in ("docker-compose", "docker compose", os.environ.get("COMPOSE_V2")):
        with suppress(OSError, subprocess.CalledProcessError):
            if command:
                subprocess.run([*shlex.split(command), "version"], capture_output=True, check=True)
                found.append(command)
    return found


class Stack:
    """The Compose file in `root`, on free ports, for the folder `study`."""

    def __init__(self, engine, study, root=ROOT):
        self.engine, self.study, self._root = engine, study, root
        self.project = f"flexcell-test-{secrets.token_hex(3)}"
        ports = {f"{name}_PORT": str(free_port()) for name in ("INFLUX", "GRAFANA", "RUN_PAGE")}
        self.database = Database(f"http://127.0.0.1:{ports['INFLUX_PORT']}")
        self.env = IMAGES | ports | {"STUDY": str(study), "INFLUX_TOKEN": "s3cret-token"}

    def compose(self, words, command=None, **env):
        command = shlex.split(command or compose_commands()[0])
        command += ["--project-name", self.project, *words.split()]
        env = os.environ | self.env | env
        return subprocess.check_output(command, cwd=self._root, env=env, text=True)

    def service(self, name):
        labels = [
            f"com.docker.compose.project={self.project}",
            f"com.docker.compose.service={name}",
        ]
        (container,) = self.engine.containers.list(all=True, filters={"label": labels})
        return container

    def run(self, scenario):
        """The result of `up` at full speed."""
        earlier = set(self.study.glob("runs/*"))
        self.compose("up --detach --no-build", SCENARIO=scenario, PACE="0")
        main = self.service("main")
        assert main.wait(timeout=3600)["StatusCode"] == 0, main.logs().decode()
        (folder,) = set(self.study.glob("runs/*")) - earlier
        return flexcell.load(folder)


def siblings(engine, run_id):
    """Running or not, by simulator."""
    found = engine.containers.list(
        True, filters={"label": f"flexcell.run={run_id}"}, ignore_removed=True
    )
    return {container.name.partition(f"{run_id[-6:]}-")[2]: container for container in found}


def under_way(folder, pattern="."):
    """The run in `folder`, once it has written some steps."""

    def find():
        folders = [folder] if pattern == "." else folder.glob(pattern)
        for path in folders:
            if summary := read_summary(path):
                assert summary["status"] == "running", summary
                if summary["steps"]:
                    return flexcell.load(path)
        return None

    return wait_until(find, seconds=300)


def assert_confined(container, published):
    config, host = container.attrs["Config"], container.attrs["HostConfig"]
    assert not container.attrs["Mounts"]
    assert not host["Privileged"]
    ports = container.attrs["NetworkSettings"]["Ports"].values()
    addresses = {binding["HostIp"] for bindings in ports for binding in bindings or ()}
    assert addresses == ({"127.0.0.1"} if published else set())
    status = container.exec_run("cat /proc/1/status").output.decode()
    for line in ("Uid:\t65534", "CapBnd:\t0000000000000000", "NoNewPrivs:\t1"):
        assert line in status
    has_token = any(variable.startswith("INFLUX_TOKEN") for variable in config["Env"])
    assert has_token == container.name.endswith("collector")
