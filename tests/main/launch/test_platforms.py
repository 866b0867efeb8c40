"""What differs on Windows and under Podman, as far as it can be tried elsewhere."""

import subprocess
import sys

import pytest

from flexcell.launch.engine import container_id
from flexcell.scenario.guests import command_words

ID = "0123456789abcdef" * 4


@pytest.mark.parametrize(
    ("folder", "found"),
    [
        (f"/var/lib/docker/containers/{ID}", ID),
        (f"/containers/overlay-containers/{ID}/userdata", ID),
        ("/etc", None),
    ],
)
def test_main_finds_its_own_container(folder, found):
    assert container_id(f"9 8 0:5 {folder}/hostname /etc/hostname rw - tmpfs tmpfs rw\n") == found


def test_a_command_is_split_by_the_platforms_rules():
    command = r'"C:\Program Files\sim.exe" --in data\o' + "'s.csv #1 %(addr)s"
    words = [r"C:\Program Files\sim.exe", "--in", r"data\o's.csv", "#1", "%(addr)s"]
    assert command_words(command, on_windows=True) == words
    assert command_words(r"a\ b 'c d' #1", on_windows=False) == ["a b", "c d", "#1"]


def test_a_simulator_leaves_standard_input_free_and_still_ends_with_it():
    code = (
        "import os, time; from flexcell_sims.__main__ import _watch_standard_input as watch; "
        "watch(); print(os.read(0, 1), flush=True); time.sleep(600)"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as child:
        assert child.stdout.readline().strip() == b"b''"
        child.stdin.close()
        assert child.wait(60) == 1
