import stat
import zipfile
from unittest.mock import patch

import pytest

from flexcell.cli import examples
from flexcell.serve import Examples
from flexcell.serve.controllers import controllers_in
from flexcell.serve.folder import Folder
from flexcell.serve.settings import RefusedError
from tests.serving import zipped

SOUND = zipped({"a.csv": "1,2\n" * 1000, "b.csv": "3"})


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "served").mkdir()
    return Folder(tmp_path / "served")


def files_in(path):
    found = (file for file in path.rglob("*") if not file.is_dir())
    return {file.relative_to(path).as_posix(): file.read_text() for file in found}


def test_an_archive_gives_its_data_files_without_the_folders_around_them(folder):
    link = zipfile.ZipInfo("top/model/link.csv")
    link.external_attr = stat.S_IFLNK << 16
    files = {"top/model/Master.DSS": "1", "top\\model\\parts\\Lines.dss": "2", link: "../x"}
    files |= {f"top/model/{name}": "" for name in ("a.py", "b.fmu", "Summary.json", ".DS_Store")}
    files |= {"__MACOSX/top/Master.dss": "", "top/empty/": ""}
    made, left_out = folder.upload_folder("Feeder.ZIP", zipped(files))
    assert files_in(folder.root / made) == {"Master.DSS": "1", "parts/Lines.dss": "2"}
    assert made == "Feeder"
    assert left_out == [f"top/model/{n}" for n in ("link.csv", "a.py", "b.fmu", "Summary.json")]


@pytest.mark.parametrize("encoding", ["utf-8", "cp437"])
def test_a_name_of_unstated_encoding_keeps_its_letters(folder, encoding):
    name = "Müller.csv".encode(encoding)
    archive = zipped({"x" * len(name): "1"}).replace(b"x" * len(name), name)
    folder.upload_folder("meters", archive)
    assert files_in(folder.root) == {"meters/Müller.csv": "1"}


def test_a_folder_whose_name_is_taken_gets_a_number(folder):
    (folder.root / "a").mkdir()
    (folder.root / "a/b.csv").write_text("old")
    (folder.root / "a-2").symlink_to(folder.root.parent / "elsewhere")
    assert [folder.upload_folder(name, SOUND)[0] for name in ("a", "runs")] == ["a-3", "runs-2"]
    assert files_in(folder.root / "a") == {"b.csv": "old"}


def _with_password():
    data = bytearray(zipped({"a.csv": "1"}))
    data[data.index(b"PK\1\2") + 8] |= 1
    return bytes(data)


@pytest.mark.parametrize(
    ("archive", "words"),
    [
        (b"", "is damaged, or no zip archive"),
        (SOUND[:-30], "is damaged, or no zip archive"),
        (SOUND[:40] + bytes(8) + SOUND[48:], "is damaged, or no zip archive"),
        (_with_password(), "has a password"),
        (zipped({"a.csv": "", "../b.csv": ""}), "leads out of the archive"),
        (zipped({"..\\b.csv": ""}), "leads out of the archive"),
        (zipped({"/b.csv": ""}), "leads out of the archive"),
        (zipped({"C:/b.csv": ""}), "no plain name"),
        (zipped({"a\n.csv": ""}), "no plain name"),
        (zipped({"a.csv": "1", "A.csv": "2"}), "holds A.csv twice"),
        (zipped({"notes.pdf": ""}), "holds no data file or scenario, but only notes.pdf"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_archive_is_refused_and_leaves_nothing(folder, archive, words):
    with pytest.raises(RefusedError, match=rf"^a\.zip: (?s:.*){words}"):
        folder.upload_folder("a.zip", archive)
    assert list(folder.root.parent.rglob("*")) == [folder.root]


@pytest.mark.parametrize("limit", [{"MOST_FILES": 1}, {"MOST_UNPACKED_MB": 0.004}])
def test_an_archive_has_limits_once_unpacked(folder, limit):
    with patch.multiple("flexcell.serve.archive", **limit), pytest.raises(RefusedError) as refusal:
        folder.upload_folder("a.zip", SOUND)
    assert refusal.value.status == 413


def test_an_archive_that_cannot_be_written_leaves_nothing(folder):
    with pytest.raises(OSError, match=r"a\.csv"):
        folder.upload_folder("a.zip", zipped({"a.csv": "", "a.csv/b.csv": ""}))
    assert not list(folder.root.iterdir())


def test_each_example_can_be_copied_twice_beside_all_others(folder):
    shipped = Examples(examples.descriptions(with_fmus=False), examples.copy)
    for name in [*shipped.descriptions] * 2:
        assert folder.add_example(shipped, name) == f"{name}.yaml"
    assert [path.name for path in folder.subfolders()] == ["meters"]


def test_controllers_are_told_from_other_code_even_if_it_does_not_compile(folder):
    path = folder.root / "mine.py"
    path.write_text(
        "def decide(now: Any) -> Any: (\ndef helper(now, by): ...\ndef _hidden(now): ...\n"
        "class Plain:\n    x = 1\nclass Smooth:\n\n    def __call__(self, now): ...\n"
    )
    assert controllers_in(path) == ["decide", "Smooth"]
