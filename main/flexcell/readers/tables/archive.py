"""Zip archives, as workbooks are and as portals pack their exports."""

import io
import zipfile
from pathlib import Path

from flexcell.errors import KeyProblemError, listed
from flexcell.readers.faults import fault
from flexcell.readers.tables.foreign import EMPTY, not_read

MOST_UNPACKED_MB = 1000

_DOCUMENTS = {"word/": "a Word document", "ppt/": "a presentation", "Index/": "a Numbers document"}


def is_zip(data: bytes) -> bool:
    return data.startswith((b"PK\3\4", b"PK\5\6"))


def unpacked(path: Path, data: bytes) -> bytes | None:
    """The content of the one file inside. None if the archive is a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED_MB * 10**6:
                problem = f"it unpacks to more than {MOST_UNPACKED_MB:,} MB. Save it as CSV."
                raise fault(path, None, problem)
            name = _only_file(path, archive.namelist())
            if name is None:
                return None
            with archive.open(name) as file:  # With a size, no more is inflated than is stated.
                content = file.read(archive.getinfo(name).file_size + 1)
            if not content:
                raise fault(path, None, EMPTY)
            return content
    except KeyProblemError:
        raise
    except Exception as error:  # zipfile and each decompressor have their own
        problem = f"this is no sound xlsx workbook or zip archive ({error})."
        raise fault(path, None, f"{problem} Unpack it, or save it again.") from None


def _only_file(path: Path, names: list[str]) -> str | None:
    if any(name.lower().startswith(("xl/", "xl\\")) for name in names) or "content.xml" in names:
        return None
    for folder, document in _DOCUMENTS.items():
        if any(name.startswith(folder) for name in names):
            raise not_read(path, document, "Save its table as xlsx or CSV.")
    files = [n for n in names if not n.endswith(("/", ".DS_Store")) and "__MACOSX/" not in n]
    if not files:
        raise fault(path, None, "this zip archive is empty. Download it again.")
    if len(files) > 1:
        problem = f"this zip archive holds {listed(files)}. Unpack it, and name one of them."
        raise fault(path, None, problem)
    return files[0]
