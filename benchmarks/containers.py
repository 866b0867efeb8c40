"""Compose's stack for a benchmark. It needs the stand-in images of docs/docker.md."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from docker.errors import DockerException

import docker
from benchmarks import SCENARIOS, measure
from tests.stack.containers import IMAGES, Stack, compose_commands


@contextmanager
def built(root: Path = SCENARIOS.parent, tag: str = "test") -> Iterator[Any]:
    """That of the checkout `root`, with its images built, for a copy of the shipped scenarios."""
    try:
        engine = docker.from_env()
        engine.images.get(IMAGES["BASE_IMAGE"])
    except (DockerException, OSError):
        raise measure.MeasuringError("Start Docker, and run docker/build-stand-ins.") from None
    if not compose_commands():
        raise measure.MeasuringError("Install Docker Compose.")
    with TemporaryDirectory() as study:
        shutil.copytree(SCENARIOS, Path(study, "scenarios"))
        stack = Stack(engine, Path(study), root)
        stack.env |= {f"{n.upper()}_IMAGE": f"flexcell-{tag}-{n}" for n in ("main", "simulators")}
        measure.command(
            ["env", f"PYTHON={sys.executable}", os.fspath(root / "docker/download-wheels")]
        )
        stack.compose("build")
        try:
            yield stack
        finally:
            stack.compose("down --volumes --timeout 1")
