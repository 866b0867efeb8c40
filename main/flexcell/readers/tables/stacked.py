"""Tell apart the tables that stand below each other in a text file or a sheet.

Rows of data come in blocks, each below a heading. One table may have many blocks, such as one for
each page or day, and the blocks of two tables may take turns.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from flexcell.errors import KeyProblemError, listed
from flexcell.readers.tables.blocks import Block, find_blocks
from flexcell.readers.tables.layout import Row
from flexcell.readers.tables.table import Table
from flexcell.units import units_in
from flexcell_sims.arrays import Ints

NO_VALUES = "this table has no values. Set table to another, or export a period that has some."

_MOST_IN_TURN = 50
_FEW_CLASHES = 12
"""So many stamps may come twice where a page ends within the hour that the clocks repeat."""
_DATED = re.compile(r"\d([-./])\d\d?\1\d|\d:\d\d|\b(page|seite) \d", re.IGNORECASE)


class Choice(NamedTuple):
    spans: list[tuple[int, int]]
    """The first and the last line of each part of the table."""
    words: str
    """What to add to the format's name."""
    remarks: tuple[str, ...] = ()

    @property
    def lines(self) -> Ints:
        return np.concatenate([np.arange(first, last + 1) for first, last in self.spans])

    def mark(self, table: Table) -> Table:
        """Give a table that was read from these lines alone its place in the file."""
        lines, short = self.lines, table.short_lines
        return replace(
            table,
            format=table.format + self.words,
            header=replace(table.header, line=int(lines[table.header.line - 1])),
            lines=lines.take(table.lines - 1, mode="clip"),
            short_lines=None if short is None else lines.take(short - 1, mode="clip"),
            remarks=table.remarks + self.remarks,
        )


@dataclass
class _Stack:
    """The blocks of one table."""

    blocks: list[Block] = field(default_factory=list)
    stamps: set[int] = field(default_factory=set)
    contents: set[int] = field(default_factory=set)

    def add(self, block: Block) -> None:
        self.blocks.append(block)
        self.stamps.update(block.stamps)
        self.contents.update(block.contents)

    def clashes(self, block: Block) -> bool:
        """Whether it gives other values for the same times."""
        pairs = zip(block.stamps, block.contents, strict=True)
        twice = {s for s, content in pairs if s in self.stamps and content not in self.contents}
        return is_clash(len(twice), min(len(self.stamps), len(set(block.stamps))))

    @property
    def size(self) -> int:
        return sum(len(block.stamps) for block in self.blocks)


def is_clash(shared: int, rows: int) -> bool:
    """Whether two runs of data, the shorter of so many `rows`, share too many times to be one."""
    return shared > max(min(_FEW_CLASHES, rows / 2), 1)


def choose_table(path: Path, rows: Iterable[Row], wanted: int | None) -> Choice | None:
    """The lines of the table that is wanted, or else of the only one. None for all lines."""
    tables = _tables(find_blocks(rows))
    if wanted is None and len(tables) > 1:
        return _unasked(path, tables)
    titles = [_title(table, tables) for table in tables]
    number = pick(path, titles or [""], wanted)
    blocks = [block for table in tables for block in table.blocks]
    if len(blocks) < 2 and not any(block.follows_summary for block in blocks):
        return None
    words = f", table {number + 1} of {len(tables)}: {titles[number]}" if tables[1:] else ""
    return Choice(_spans(tables[number]), words)


def pick(path: Path, titles: Sequence[str], wanted: int | None) -> int:
    """The index of the table that the key `table` names."""
    choices = listed(f"{number} for {title}" for number, title in enumerate(titles, 1))
    if wanted is None and len(titles) > 1:
        problem = f"could mean {len(titles)} tables in {path.name}. Add table: {choices}."
        raise KeyProblemError((), problem)
    if wanted and wanted > len(titles):
        held = f"{len(titles)} tables. Use {choices}" if titles[1:] else "one table. Remove it"
        raise KeyProblemError(("table",), f"is {wanted}, but {path.name} has {held}.")
    return (wanted or 1) - 1


def _tables(blocks: Iterable[Block]) -> list[_Stack]:
    """Blocks with one header are one table, unless they clash. Then their titles sort them."""
    by_header: dict[object, list[Block]] = {}
    for block in blocks:
        by_header.setdefault(block.header, []).append(block)
    tables = []
    for own in by_header.values():
        if not (whole := _sorted_out(own))[1:]:
            tables += whole
            continue
        first, *others = map(_lasting, own)
        # The file's own title stands above that of its first block.
        ends = (title for title in others if title == first[len(first) - len(title) :])
        by_title: dict[object, list[Block]] = {}
        for title, block in zip([max(ends, key=len, default=first), *others], own, strict=True):
            by_title.setdefault(title, []).append(block)
        tables += [stack for alike in by_title.values() for stack in _sorted_out(alike)]
    return sorted(tables, key=lambda table: table.blocks[0].first)


def _sorted_out(blocks: list[Block]) -> list[_Stack]:
    """Where nothing else tells tables apart, they take turns or follow each other."""
    stacks: list[_Stack] = []
    take_turns = True
    for block in blocks:
        if len(stacks) == 1 and stacks[0].blocks[1:]:
            take_turns = False
        candidates = stacks[-_MOST_IN_TURN if take_turns else -1 :]
        if not (stack := next((s for s in candidates if not s.clashes(block)), None)):
            stacks.append(stack := _Stack())
        stack.add(block)
    return stacks


def _lasting(block: Block) -> tuple[str, ...]:
    """Its titles, without the numbers that change from day to day or from page to page."""
    return tuple(re.sub(r"\d", "", text) if _DATED.search(text) else text for text in block.titles)


def _unasked(path: Path, tables: list[_Stack]) -> Choice | None:
    """Without `table`, all are read if `where` can part them or if each continues the last.

    Beside small tables of another layout, the long one is read.
    """
    whole = _Stack(sorted((b for t in tables for b in t.blocks), key=lambda block: block.first))
    if _differ_in_a_column(tables):
        return Choice(_spans(whole), "")
    if _continue_each_other(tables):
        remark = (
            f"{path.name}:{tables[1].blocks[0].first}: the header has changed, but the series is "
            "read on. If it is another series, set table to 1."
        )
        return Choice(_spans(whole), "", (remark,))
    titles = [_title(table, tables) for table in tables]
    main = max(tables, key=lambda table: table.size)
    others = [table for table in tables if table is not main]
    if any(4 * t.size > main.size or t.blocks[0].column == main.blocks[0].column for t in others):
        pick(path, titles, None)
    number = tables.index(main) + 1
    remark = (
        f"{path.name} has {len(tables)} tables, and the longest is read. "
        f"Set table to {number} to silence this."
    )
    marks = [[mark for _, mark in table.blocks[0].look] for table in (main, *others)]
    is_table = any(
        table.blocks[0].header[0] or (table.blocks[0].has_value and own == marks[0])
        for table, own in zip(others, marks[1:], strict=True)
    )
    return Choice(_spans(main), f", table {number} of {len(tables)}", (remark,) * is_table)


def _continue_each_other(tables: list[_Stack]) -> bool:
    """Whether they have other names, but the same layout and units, and no time in common."""

    def kind(block: Block) -> object:
        units = [[units_in(name) for name in row] for row in block.header]
        return block.column, block.look, units

    stamps = [table.stamps for table in tables]
    is_apart = len(set().union(*stamps)) == sum(map(len, stamps))
    return is_apart and all(kind(t.blocks[0]) == kind(tables[0].blocks[0]) for t in tables)


def _differ_in_a_column(tables: list[_Stack]) -> bool:
    """Such as one with each meter's number."""
    heads = [table.blocks[0].head for table in tables]
    if len({table.blocks[0].header for table in tables}) > 1:
        return False
    for column in range(min(len(row.cells) for head in heads for row in head)):
        values = [{row.cells[column] for row in head} for head in heads]
        is_name = not any(re.fullmatch(r"0?|-?\d*[.,]\d+", min(own)) for own in values)
        is_apart = len(set().union(*values)) == sum(map(len, values)) == len(tables)
        if is_name and is_apart and column != tables[0].blocks[0].column:
            return True
    return False


def _spans(table: _Stack) -> list[tuple[int, int]]:
    spans = [table.blocks[0].heading, *((block.first, block.last) for block in table.blocks)]
    return [(first, last) for first, last in spans if first <= last]


def _title(table: _Stack, tables: list[_Stack]) -> str:
    """What sets it apart from its neighbours, and its line."""
    block = table.blocks[0]
    others = [other.blocks[0] for other in tables[:3] if other is not table]
    names = ", ".join(filter(None, block.header[0]))
    common = {text for other in others for text in _lasting(other)}
    own = [t for t, words in zip(block.titles, _lasting(block), strict=True) if words not in common]
    same = [other.header == block.header for other in others]
    words = own[-1:] * (any(same) or not names) + [names] * (not own or not all(same))
    title = ": ".join(text if len(text) <= 70 else f"{text[:67]}..." for text in words if text)
    return f'"{title}" at line {block.first}' if title else f"that at line {block.first}"
