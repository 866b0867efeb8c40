"""Arrays of numbers, given in place or in a file."""

import re
from contextlib import suppress
from pathlib import Path

import numpy as np

from flexcell.readers.grids.opendss.files import Files, text_of
from flexcell.readers.grids.opendss.syntax import (
    Place,
    ScriptError,
    is_yes,
    items_of,
    number,
    words_of,
)
from flexcell_sims.arrays import Floats

FILE_PROPERTIES = ("csvfile", "pqcsvfile", "sngfile", "dblfile")

_BINARY = {"sngfile": "<f4", "dblfile": "<f8"}
_DECIMAL_COMMA = re.compile(r"\s*-?\d+,\d+\s*")


class MissingFileError(ScriptError):
    def __init__(self, name: str) -> None:
        super().__init__(f'there is no file "{name}". Put it there, or correct its name.')
        self.name = name


def file_in(array: str) -> tuple[str, str] | None:
    """The format and the name, of an array such as `file=day.csv col=2`."""
    if "=" in array and (words := words_of(array)) and (key := words[0][0].lower()):
        for form in ("file", *_BINARY):
            if form.startswith(key):
                return form, words[0][1]
    return None


def array_of(text: str, files: Files, most: int | None = None) -> Floats:
    if not (source := file_in(text)):
        with suppress(ValueError):
            if np.isfinite(values := np.array(text.replace(",", " ").split(), float)).all():
                return values[:most]
        return np.array([number(item) for item in items_of(text)[:most]])
    column, has_header = 1, False
    for name, value in words_of(text)[1:]:
        if name and "column".startswith(name.lower()):
            column = max(round(number(value)), 1)
        elif name and "header".startswith(name.lower()):
            has_header = is_yes(value)
        else:
            raise ScriptError(
                f'"{name or value}" is no option of a file. Use col or header, and put a name '
                "with spaces in quotes."
            )
    return columns_of(*source, files, [column - 1], most, has_header)[:, 0]


def columns_of(
    form: str,
    name: str,
    files: Files,
    columns: list[int],
    most: int | None,
    has_header: bool = False,
) -> Floats:
    """The first `most` rows. A binary file has only the wanted columns."""
    if not (path := files.find(name)):
        raise MissingFileError(name)
    data = files.read(path)
    if form not in _BINARY:
        return _text_columns(path, text_of(data), columns, most, has_header)
    kind, width = np.dtype(_BINARY[form]), len(columns)
    table = np.frombuffer(data, kind, len(data) // kind.itemsize // width * width)
    table = table.reshape(-1, width)[:most]
    if not np.isfinite(table).all():
        raise ScriptError(f"{path.name} holds values that are no numbers. Check its format.")
    return table.astype(float)


def _text_columns(
    path: Path, text: str, columns: list[int], most: int | None, has_header: bool
) -> Floats:
    lines = text.rstrip().split("\n")[has_header:][:most] if text.strip() else []
    if columns == [0]:
        with suppress(ValueError):
            if np.isfinite(values := np.array(lines, float)).all():
                return values[:, None]
        # 0,25 is also a row of two columns, but hours or row numbers have no 0 further down.
        fits = all(_DECIMAL_COMMA.fullmatch(line) or line.strip().isdigit() for line in lines)
        if fits and any(line.strip().startswith("0,") for line in lines[1:]):
            raise ScriptError(f"{path.name} has decimal commas. Save it with decimal points.")
    with suppress(ValueError, IndexError):
        rows = [line.replace(",", " ").split() for line in lines]
        table = np.array([[row[column] for column in columns] for row in rows], float)
        if np.isfinite(table).all() and ",," not in text:
            return table.reshape(-1, len(columns))
    numbers = []
    for line_number, line in enumerate(lines, 1 + has_header):
        cells = [cell.strip("\"'") for cell in re.split(r"\s*,\s*|\s+", line.strip())]
        with Place(path, line_number).blamed():
            if len(cells) <= columns[-1] or not all(cells[column] for column in columns):
                raise ScriptError("this row lacks a value. Fill it in, or remove the row.")
            try:
                numbers.append([number(cells[column]) for column in columns])
            except ScriptError as error:
                remedy = " If it is a heading, remove it, or add header=yes." * (line_number == 1)
                raise ScriptError(f"{error}{remedy}") from None
    return np.array(numbers).reshape(-1, len(columns))
