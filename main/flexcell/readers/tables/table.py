"""Columns of text below a header."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flexcell.errors import KeyProblemError, listed, suggest
from flexcell.readers.faults import fault
from flexcell.readers.tables.cells import Texts, matching, texts
from flexcell.readers.tables.layout import NEAR_COLUMNS, Header, is_comment, is_commented_data
from flexcell_sims.arrays import Bools, Ints

T = TypeVar("T")

MOST_CELLS = 250_000_000

_PADDING = ' ="\t\r\n\u00a0\u202f'
_SAMPLE = 100
_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1257", "cp850", "mac_roman")
"""These are read as Windows-1252, and a column is still found by its true name."""


class Channels(NamedTuple):
    """The series of a format that keeps them apart. Each row belongs to one."""

    tags: list[dict[str, str]]
    """For each, what `where` can ask of it. Tags are no columns, so none can pass for a value."""
    meanings: list[str]
    warnings: list[list[str]]
    of_row: Ints


@dataclass(frozen=True, eq=False)
class Table:
    path: Path
    format: str
    """In words, for the user."""
    header: Header
    columns: Sequence[Any]
    """Arrow arrays that can be cast to text. Those after the last one are empty."""
    lines: Ints
    """Where each row starts in the file."""
    separator: str | None = None
    """None if the file keeps numbers as numbers."""
    short_lines: Ints | None = None
    """The lines with fewer cells than most."""
    rows: Ints | None = None
    """The rows of `columns` that count, if not all."""
    channels: Channels | None = None
    entry: Callable[[int], str] | None = None
    """Names a row of `columns` where a line may hold many, such as "interval 17"."""
    remarks: tuple[str, ...] = ()
    """Warnings about the file as a whole."""
    _memory: dict[Hashable, Any] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def width(self) -> int:
        return max(len(self.columns), len(self.header.names))

    @property
    def near_columns(self) -> range:
        return range(min(self.width, NEAR_COLUMNS))

    @cached_property
    def names(self) -> list[str]:
        names = [" ".join(name.split()) for name in self.header.names]
        return names + [""] * (self.width - len(names))

    def labels(self, column: int) -> list[str]:
        """The column's name, and what stands between that and its data."""
        below = [row[column] for row in self.header.labels if column < len(row)]
        return [self.names[column], *below]

    def key(self, column: int) -> str | int:
        """How a user can name it: by its position if it has no name of its own."""
        name = self.names[column]
        return name if name and self._by_name[name.casefold()] == [column] else column + 1

    def title(self, column: int) -> str:
        key, name = self.key(column), self.names[column]
        return f'"{key}"' if isinstance(key, str) else f"{key}{f' ({name})' * bool(name)}"

    def cells(self, column: int, rows: Ints | None = None) -> Texts:
        """Without their padding."""
        if self.channels and 0 <= (tag := column - self.width) < len(self._tags):
            values = texts(tags[self._tags[tag]] for tags in self.channels.tags)
            whole = pa.DictionaryArray.from_arrays(self.channels.of_row, values)
        elif column >= len(self.columns):
            return pa.repeat("", len(self if rows is None else rows))
        else:
            whole = self.columns[column]
        if self.rows is not None:
            rows = self.rows if rows is None else self.rows[rows]
        cells = whole if rows is None else whole.take(rows)
        cells = cells.cast(pa.string())
        return pc.utf8_trim(cells.fill_null("") if cells.null_count else cells, _PADDING)

    def sample(self, column: int) -> list[str]:
        """Some of the cells that are not empty, from the start and from all over."""

        def draw() -> list[str]:
            spread = np.linspace(0, len(self) - 1, _SAMPLE, dtype=np.int64)
            rows = np.union1d(np.arange(min(len(self), _SAMPLE // 4)), spread)
            return [cell for cell in self.cells(column, rows).to_pylist() if cell]

        return self.remember(("sample", column), draw)

    def only(self, wanted: Bools) -> Self:
        if wanted.all():
            return self
        rows = np.flatnonzero(wanted) if self.rows is None else self.rows[wanted]
        return replace(self, rows=rows, lines=self.lines[wanted])

    def without_comments(self) -> Self:
        cells = self.cells(0)
        marked = np.flatnonzero(matching(cells, "^#"))
        wanted = np.ones(len(self), np.bool_)
        wanted[marked] = [not is_comment(cell) for cell in cells.take(marked).to_pylist()]
        comments = np.flatnonzero(~wanted)[:_SAMPLE]
        rows = zip(*(self.cells(n, comments).to_pylist() for n in self.near_columns), strict=True)
        like_data = filter(is_commented_data, (*self.header.comments, *rows))
        remarks = tuple(
            f'{self.path.name} has data in rows that start with #, such as "{row[0][:40]}". They '
            "are comments, and are left out. Remove the # if they count."
            for row in islice(like_data, 1)
        )
        return replace(self.only(wanted), remarks=self.remarks + remarks)

    def remember(self, key: Hashable, work: Callable[[], T]) -> T:
        """Do once what all columns of a wide table need."""
        if key not in self._memory:
            self._memory[key] = work()
        found: T = self._memory[key]
        return found

    def find(self, key: str, wanted: str | int) -> int:
        """The column that the source's `key` names."""
        file = self.path.name
        said = f'is "{wanted}"' if isinstance(wanted, str) else f"is {wanted}"
        spelled = " ".join(str(wanted).split())
        name = spelled.casefold()
        if key == "where" and name in self._tags:
            return self.width + self._tags.index(name)
        found = self._by_name.get(name, []) if isinstance(wanted, str) else []
        for page in _CODE_PAGES if not found and not name.isascii() else ():
            garbled = spelled.encode(page, "replace").decode("cp1252", "replace")
            found = found or self._by_name.get(garbled.casefold(), [])
        if len(found) > 1:
            found = [n for n in found if self.names[n] == wanted] or found
        if not found and name.isdecimal() and len(name) < 10:
            if 1 <= int(name) <= self.width:
                return int(name) - 1
            problem = f"{said}, but {file} has {self.width} columns. Count from 1."
        elif not found:
            known = self._tags * (key == "where") or [name for name in self.names if name]
            remedy = suggest(wanted, known) if known else "It has no header: use a position."
            problem = f"{said}, which {file} lacks. {remedy}"
        elif len(found) == 1:
            return found[0]
        else:
            positions = listed(str(column + 1) for column in found)
            problem = f"{said}, which {file} has more than once. Use one position of {positions}."
        raise KeyProblemError((key,), problem)

    def place(self, row: int) -> str:
        return f"{self.path.name}:{self.lines[row]}"

    def quoted(self, column: int, row: int) -> str:
        cell: str = self.cells(column, np.array([row]))[0].as_py()
        shown = "".join(c if c.isprintable() else " " for c in cell[:60])
        return f'"{shown}{"..." * (len(cell) > 60)}"'

    def fault(self, row: int, text: str) -> KeyProblemError:
        if self.entry:
            text = f"{self.entry(row if self.rows is None else int(self.rows[row]))}: {text}"
        return fault(self.path, int(self.lines[row]), text)

    def refuse_cells(self, column: int, rows: Ints, problem: str) -> None:
        """Raise for the first of these rows, if there is one. `problem` follows its cell."""
        for row in rows[:1].tolist():
            raise self.fault(row, f"{self.quoted(column, row)} {problem}")

    def check_one_channel(self) -> None:
        """Refuse rows of several channels, and say how `where` picks each."""
        if not self.channels or len(present := self._present) < 2:
            return
        tags, meanings, *_ = self.channels
        names = [name for name in self._tags if len({tags[n][name] for n in present}) > 1]
        for name in reversed(names):
            others = [other for other in names if other != name]
            if len({tuple(tags[n][other] for other in others) for n in present}) == len(present):
                names = others
        choices = listed(
            " and ".join(f'"{name}={tags[n][name]}"' for name in names)
            + f" ({meanings[n]})" * bool(meanings[n])
            for n in present
        )
        problem = f"could mean {len(present)} series in {self.path.name}."
        raise KeyProblemError((), f"{problem} Add where with one of {choices}.")

    @property
    def warnings(self) -> list[str]:
        own = [self.channels.warnings[n] for n in self._present] if self.channels else []
        return [*self.remarks, *(warning for warnings in own for warning in warnings)]

    @cached_property
    def _present(self) -> list[int]:
        assert self.channels
        of_row = self.channels.of_row if self.rows is None else self.channels.of_row[self.rows]
        return np.flatnonzero(np.bincount(of_row)).tolist()

    @cached_property
    def _tags(self) -> list[str]:
        return list(self.channels.tags[0]) if self.channels else []

    @cached_property
    def _by_name(self) -> dict[str, list[int]]:
        columns: dict[str, list[int]] = {}
        for column, name in enumerate(self.names):
            columns.setdefault(name.casefold(), []).append(column)
        return columns


def check_size(path: Path, rows: int, columns: int, most: int = MOST_CELLS) -> None:
    if rows * columns > most:
        problem = f"{rows:,} rows of {columns:,} columns are more than {most:,} cells."
        raise fault(path, None, f"{problem} Split the file, or remove what lies outside its table.")
