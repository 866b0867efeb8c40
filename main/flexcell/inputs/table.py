"""A CSV file as cells of text. It knows nothing of times and units."""

import csv
import io
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from flexcell.errors import KeyProblemError, listed, suggest

_SEPARATORS = ",;\t"


@dataclass(frozen=True)
class Table:
    path: Path
    header: list[str]
    rows: list[list[str]]
    lines: list[int]
    """The line of the file on which each row ends."""

    @classmethod
    def parse(cls, path: Path, text: str) -> Self:
        """A header line and rows as wide as it. Empty rows are skipped."""
        first_line = text.lstrip().partition("\n")[0]
        separator = max(_SEPARATORS, key=first_line.count)
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, strict=True)
        try:
            found = [(row, reader.line_num) for row in reader if "".join(row).strip()]
        except csv.Error as error:
            raise fault(path, reader.line_num, f"{error}. Check the quotes.") from None
        if len(found) < 3:
            raise fault(path, 1, "there is too little data. Give a header and at least two rows.")
        header = [name.strip() for name in found[0][0]]
        for row, line in found[1:]:
            if len(row) != len(header):
                raise fault(
                    path,
                    line,
                    f"this row has {len(row)} cells, but line {found[0][1]} has {len(header)}. "
                    "Start with one header line, give every row as many cells, and write numbers "
                    "with a decimal point.",
                )
        return cls(path, header, [row for row, _ in found[1:]], [line for _, line in found[1:]])

    def cells(self, column: int) -> list[str]:
        return [row[column].strip() for row in self.rows]

    def find(self, key: str, wanted: str | int | None, candidates: list[int]) -> int:
        """The column that the source's `key` names, or else the only candidate."""
        name = self.path.name
        if wanted is None:
            if len(candidates) == 1:
                return candidates[0]
            choices = listed(f'"{self.header[column]}"' for column in candidates)
            raise KeyProblemError(
                (), f"could mean {choices} in {name}. Add {key} with one of them."
            )
        if isinstance(wanted, int):
            if wanted <= len(self.header):
                return wanted - 1
            problem = f"is {wanted}, but {name} has {len(self.header)} columns. Count from 1."
            raise KeyProblemError((key,), problem)
        matches = [column for column, title in enumerate(self.header) if title == wanted.strip()]
        if len(matches) == 1:
            return matches[0]
        if matches:
            positions = " or ".join(str(column + 1) for column in matches)
            problem = f'is "{wanted}", which {name} has twice. Use the position {positions}.'
        else:
            problem = f'is "{wanted}", which {name} lacks. {suggest(wanted, self.header)}'
        raise KeyProblemError((key,), problem)

    def fault(self, row: int, text: str) -> KeyProblemError:
        return fault(self.path, self.lines[row], text)


def fault(path: Path, line: int, text: str) -> KeyProblemError:
    """A problem inside the file that a source names."""
    return KeyProblemError(("file",), f"fails at {path}:{line}: {text}")
