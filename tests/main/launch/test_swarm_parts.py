from types import SimpleNamespace

import pytest

from flexcell.errors import InputError
from flexcell.launch.overlay import Overlay
from flexcell.launch.service import Service, pinned
from flexcell.wiring.blueprint import Simulator


@pytest.mark.parametrize(
    ("image", "name"),
    [
        ("lab.example:5000/sims:2", "lab.example:5000/sims@sha256:b"),
        ("lab.example:5000/sims", "lab.example:5000/sims@sha256:b"),
        ("sims@sha256:a", "sims@sha256:a"),
        ("sims", "sims@sha256:a"),
        ("sim", "sha256:local"),
    ],
)
def test_an_image_goes_by_its_digest_in_the_named_registry_or_else_by_its_id(image, name):
    digests = ["sims@sha256:a", "lab.example:5000/sims@sha256:b"]
    assert pinned(image, {"Id": "sha256:local", "RepoDigests": digests}) == name


def test_an_engine_that_manages_no_swarm_is_refused_with_the_remedy():
    api = SimpleNamespace(info=lambda: {"Swarm": {"ControlAvailable": False}})
    with pytest.raises(InputError, match='Run "docker swarm init"'):
        Overlay(SimpleNamespace(api=api), "image")


def test_a_running_task_that_swarm_has_given_up_points_to_its_node():
    task = {"DesiredState": "running", "Status": {"State": "running"}}
    overlay = SimpleNamespace(
        engine=SimpleNamespace(name_for=str, api=None),
        join=lambda target: None,
        relay=SimpleNamespace(ending=lambda: None),
        tasks={"": task},
    )
    service = Service(Simulator("ess", "ess", {}), overlay, "image")
    assert service.ending() is None
    task["DesiredState"] = "shutdown"
    assert "its node is down or drained" in service.ending()
