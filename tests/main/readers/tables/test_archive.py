import io
import zipfile

import pytest

from tests.files import HOURS, assert_reads, refused, rows

PLAIN = rows("{},{}", HOURS, "123", header="time,kW").replace("|", "\n")


def packed(files):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return data.getvalue()


def test_the_only_file_of_an_archive_is_read():
    assert_reads(packed({"export/a.csv": PLAIN, "__MACOSX/._a.csv": "x"}))


@pytest.mark.parametrize(
    ("files", "part"),
    [
        ({}, "this zip archive is empty"),
        ({"a.csv": ""}, "the file is empty"),
        ({"a.csv": PLAIN, "b.csv": PLAIN}, "holds a.csv, b.csv. Unpack it, and name one"),
        ({"a.zip": packed({"a.csv": PLAIN})}, "a zip archive within another"),
        ({"word/document.xml": ""}, "a Word document"),
    ],
)
def test_any_other_archive_is_refused(files, part):
    assert part in refused(packed(files))
