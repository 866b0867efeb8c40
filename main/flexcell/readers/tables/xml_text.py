"""Parse XML within limits, with no entities and no access to anything but the file."""

import re
from collections.abc import Callable
from pathlib import Path
from xml.parsers import expat

from flexcell.readers.faults import fault
from flexcell.readers.tables.encoding import as_utf8, check_megabytes

MOST_MB = 250
MOST_TAGS = 20_000_000
MOST_DEPTH = 100

_DECLARATION = re.compile(rb"<\?xml\s[^<>]{0,200}>")

Start = Callable[[str, dict[str, str], int], None]
"""Takes an element's name without its prefix, its attributes and its line."""
End = Callable[[str, str], None]
"""Takes an element's name, and the text since the last tag."""


def parse_xml(path: Path, data: bytes, start: Start, end: End) -> None:
    """The text is parsed inside an element of ours, where XML allows no document type.

    So no entity can be declared, and no other file be named. It also lets documents follow each
    other.
    """
    check_megabytes(path, data, MOST_MB, "XML")
    data, _ = as_utf8(path, data)
    if data.count(b"<") > MOST_TAGS:
        problem = f"this XML has more than {MOST_TAGS:,} tags. Export a shorter period, or CSV."
        raise fault(path, None, problem)
    data = _DECLARATION.sub(lambda found: b"\n" * found[0].count(b"\n"), data)
    parser = expat.ParserCreate("UTF-8")
    text: list[str] = []
    names: list[str] = []

    def opened(name: str, attributes: dict[str, str]) -> None:
        names.append(name := name.rpartition(":")[2])
        if len(names) > MOST_DEPTH + 1:
            problem = f"this XML is nested more than {MOST_DEPTH} deep. Export the series as CSV."
            raise fault(path, parser.CurrentLineNumber, problem)
        text.clear()
        start(name, attributes, parser.CurrentLineNumber)

    def closed(_: str) -> None:
        end(names.pop(), "".join(text))

    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = opened, closed
    parser.CharacterDataHandler = text.append
    try:
        parser.Parse(b"<file>")
        parser.Parse(data)
    except expat.ExpatError as error:
        near = data[max(parser.ErrorByteIndex - 20, 0) :][:40]
        problem = f"this is no valid XML ({expat.ErrorString(error.code)}). Correct it."
        if b"<!DOCTYPE" in near:
            problem = "a DOCTYPE is not read, as it can define entities. Remove it."
        raise fault(path, error.lineno, problem) from None
    try:
        parser.Parse(b"</file>", True)
    except expat.ExpatError as error:
        raise fault(path, error.lineno, "the XML is cut off. Download it again.") from None
