"""Split the text of a MATLAB file into its statements, without comments."""

import re
from collections.abc import Iterator
from pathlib import Path

from flexcell.readers.faults import fault

CONTINUED = "\v"
"""Stands for a line break after `...`, which ends neither a statement nor a row."""

_TEXT = r"""(?<![\w)\]}.'])'(?:[^'\n]|'')*+'|"[^"\n]*+\""""
_COMMENT = re.compile(rf"{_TEXT}|[%#][^\n]*|\.\.\.[^\n]*\n")
_BLOCK_MARK = re.compile(r"^[ \t]*[%#]([{}])[ \t]*$", re.MULTILINE)
_OUTSIDE = re.compile(rf"{_TEXT}|[][(){{}};,\n]")
_INSIDE = re.compile(rf"""(?=[][(){{}}'"])(?:{_TEXT}|[][(){{}}])""")


def statements(path: Path, text: str) -> Iterator[tuple[int, str]]:
    """Each with the line on which it starts."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace(CONTINUED, " ")
    text = _COMMENT.sub(_without_comment, _without_blocks(text) + "\n") + "\n"
    line, start, position, depth = 1, 0, 0, 0
    while mark := (_INSIDE if depth else _OUTSIDE).search(text, position):
        position = mark.end()
        depth += (mark[0] in "([{") - (mark[0] in ")]}")
        if mark[0] in ";,\n":
            if statement := text[start : mark.start()].strip():
                yield line, statement
            line += text.count("\n", start, position) + text.count(CONTINUED, start, position)
            start = position
    if depth:
        problem = "a bracket here has no partner. Add it, or download the file again if it is cut."
        raise fault(path, line, problem)


def _without_comment(found: re.Match[str]) -> str:
    return {"%": "", "#": "", ".": CONTINUED}.get(found[0][0], found[0])


def _without_blocks(text: str) -> str:
    """What stands between `%{` and `%}` leaves only its line breaks."""
    parts, start, depth = [], 0, 0
    for mark in _BLOCK_MARK.finditer(text) if "%{" in text or "#{" in text else ():
        part = text[start : mark.start()]
        parts.append("\n" * part.count("\n") if depth else part)
        start, depth = mark.end(), max(0, depth + (1 if mark[1] == "{" else -1))
    return "".join(parts) + ("" if depth else text[start:])
