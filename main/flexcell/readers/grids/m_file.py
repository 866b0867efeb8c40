"""The variables in MATLAB's text files (.m), which are read and never run."""

import re
from pathlib import Path

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.readers.faults import fault
from flexcell.readers.grids.arithmetic import Expression, NotArithmeticError
from flexcell.readers.grids.statements import CONTINUED, statements
from flexcell.readers.grids.variables import Variables
from flexcell.textfile import unicode_encoding
from flexcell_sims.arrays import Floats

MOST_TEXT_MB = 100
MOST_STATEMENTS = 10_000

_MOST_VALUES = 200_000_000
_MOST_FORMULA_CHARACTERS = 2000
_ASSIGNMENT = re.compile(r"([A-Za-z][\w.]*+)\s*+([({][^=]*+)?=(?!=)\s*+(.*)", re.DOTALL)
_WITHOUT_EFFECT = re.compile(
    r"\[[\w\s,~]*\]\s*=\s*idx_(bus|brch|gen|cost)(\(\))?|define_constants|clc|(close|format)\b.*"
    r"|(disp|fprintf|warning)\b.*",
    re.DOTALL,
)
_NAME = re.compile(r"'((?:[^'\n]|'')*)'|\"([^\"\n]*)\"")
_BLANKS_IN_CELL = re.compile(r"(?<!\s)\s+(?=[*/^)]|[-+]\s)|(?<=[-+*/^(])\s+")
_PLAIN = "Have MATPOWER write the plain tables: savecase('plain.m', loadcase('{}'))"


def read_m(path: Path, data: bytes) -> Variables:
    if len(data) > MOST_TEXT_MB * 10**6:
        problem = f"this case is larger than {MOST_TEXT_MB} MB. Have savecase write it as .mat."
        raise fault(path, None, problem)
    try:
        text = data.decode(unicode_encoding(data)).removeprefix("\ufeff")
    except UnicodeDecodeError:
        text = data.decode("cp1252", errors="replace")  # Only comments and names can tell.
    found, size = Variables(), 0
    for count, (line, statement) in enumerate(statements(path, text)):
        word = statement.split(maxsplit=1)[0].partition("[")[0]
        if word in ("return", "end", "endfunction") or (word == "function" and count):
            break
        is_opening = word == "function" or (word == "clear" and not found.values)
        if match := _ASSIGNMENT.fullmatch(statement):
            _assign(path, line, match, found)
            size += np.size(found.values.get(match[1], ()))
        elif not (is_opening or _WITHOUT_EFFECT.fullmatch(statement)):
            raise _is_code(path, line, statement)
        if count >= MOST_STATEMENTS or size > _MOST_VALUES:
            problem = f"this case has more than {MOST_STATEMENTS:,} statements, or computes a lot."
            raise fault(path, line, f"{problem} {_PLAIN.format(path.name)}")
    return found


def _is_code(path: Path, line: int, statement: str) -> KeyProblemError:
    shown = " ".join("".join(c if c.isprintable() else " " for c in statement[:60]).split())
    problem = f'"{shown}" would take MATLAB to work out, and flexcell runs no code.'
    return fault(path, line, f"{problem} {_PLAIN.format(path.name)}")


def _assign(path: Path, line: int, assignment: re.Match[str], found: Variables) -> None:
    name, index, text = assignment.groups()
    try:
        if not index and text.startswith("{"):
            found.forget(name)
            found.names[name] = [(a + b).replace("''", "'") for a, b in _NAME.findall(text)]
            return
        if text.startswith("[") and text.endswith("]") and text.count("[") == 1:
            line += assignment.string.count(CONTINUED, 0, assignment.start(3))
            value, lines = _table(path, line, text[1:-1], found)
        else:
            value, lines = _value(text, found), []
        if index:
            value, lines = _changed(name, index, value, found), found.lines.get(name, [])
        found.forget(name)
        found.values[name], found.lines[name] = value, lines
    except (NotArithmeticError, RecursionError, KeyProblemError) as error:
        found.forget(name)
        code = _is_code(path, line, assignment.string)
        found.faults[name] = error if isinstance(error, KeyProblemError) else code


def _value(text: str, found: Variables) -> Floats:
    if len(text) > _MOST_FORMULA_CHARACTERS:
        raise NotArithmeticError
    return Expression(text, found.get).value()


def _changed(name: str, index: str, value: Floats, found: Variables) -> Floats:
    if (table := found.get(name)) is None or len(index) > _MOST_FORMULA_CHARACTERS:
        raise NotArithmeticError
    expression, table = Expression(index, found.get), table.copy()
    part = expression.part_of(table)
    expression.finish()
    shape = table[part].shape
    if value.size != 1 and value.shape != shape and not (1 in shape and value.shape[::-1] == shape):
        raise NotArithmeticError
    table[part] = value if value.size == 1 else value.reshape(shape)
    return table


def _table(path: Path, first: int, text: str, found: Variables) -> tuple[Floats, list[int]]:
    """What stands between its brackets, and the line of each row."""
    rows: list[list[float]] = []
    lines = []
    for line, whole in enumerate(text.split("\n")):
        for row in whole.split(";"):
            try:
                cells = list(map(float, row.replace(",", " ").split()))
            except ValueError:
                cells = _computed(path, first + line, row, found)
            if cells and rows and len(cells) != len(rows[0]):
                problem = f"this row has {len(cells)} values, and the first has {len(rows[0])}."
                raise fault(path, first + line, f"{problem} Give each row the same number.")
            if cells:
                rows.append(cells)
                lines.append(first + line)
            first += row.count(CONTINUED)
    return np.array(rows, ndmin=2) if rows else np.zeros((0, 0)), lines


def _computed(path: Path, line: int, row: str, found: Variables) -> list[float]:
    """A row with cells such as `12/sqrt(3)`. `1 - 2` is one cell, and `1 -2` are two."""
    cells = []
    for cell in _BLANKS_IN_CELL.sub("", row).replace(",", " ").split():
        try:
            cells.append(float(_value(cell, found).item()))
        except ValueError:
            shown = "".join(c for c in cell[:40] if c.isprintable())
            raise fault(path, line, f'"{shown}" is no number. Correct it.') from None
    return cells
