"""A table from a format that keeps its series apart, each with its own unit and exact times."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flexcell.errors import KeyProblemError, suggest
from flexcell.readers.tables.cells import Texts, distinct
from flexcell.readers.tables.layout import Header
from flexcell.readers.tables.numbers import read_numbers
from flexcell.readers.tables.table import Channels, Table
from flexcell_sims.arrays import Ints


@dataclass(frozen=True)
class Channel:
    """Its arrays have an entry for each interval."""

    tags: dict[str, str]
    meaning: str
    starts_s: Ints
    """On the file's clock."""
    lengths_s: Ints
    values: Texts
    units: Texts
    lines: Ints
    numbers: Ints
    """By which the file counts the intervals."""
    warnings: list[str] = field(default_factory=list)


def table_of(
    path: Path, words: str, channels: Sequence[Channel], offset: str, entry: Callable[[int], str]
) -> Table:
    """The stamps state the `offset`, so no `timezone` shifts them. `entry` words a number."""
    starts_s, lengths_s, lines, numbers = (
        np.concatenate([getattr(channel, part) for channel in channels])
        for part in ("starts_s", "lengths_s", "lines", "numbers")
    )
    times_s, index = np.unique(np.append(starts_s, starts_s + lengths_s), return_inverse=True)
    plain = pa.array(times_s.astype("datetime64[s]")).cast(pa.string())
    stamps = pc.binary_join_element_wise(plain, offset, "")
    columns = [
        *(pa.DictionaryArray.from_arrays(part, stamps) for part in np.split(index, 2)),
        pa.concat_arrays([channel.values for channel in channels]),
        pa.concat_arrays([channel.units for channel in channels]),
    ]
    about = Channels(
        [channel.tags for channel in channels],
        [channel.meaning for channel in channels],
        [channel.warnings for channel in channels],
        np.repeat(np.arange(len(channels)), [len(channel.lines) for channel in channels]),
    )
    header = Header(["start", "end", "value", "unit"], line=int(lines[0]))
    return Table(
        path, words, header, columns, lines, channels=about, entry=lambda row: entry(numbers[row])
    )


def with_channels_as_columns(table: Table, wanted: object) -> Table:
    """If the key `column` names channels, such as E1 and E2, a table with a column for each."""
    names = [str(name).upper() for name in (wanted if isinstance(wanted, tuple) else [wanted])]
    known = [tags.get("channel") for tags in table.channels.tags] if table.channels else []
    if not set(names) & set(known):
        return table
    cells = table.cells(table.find("where", "channel"))
    parts = {name: table.only(np.asarray(pc.equal(cells, name))) for name in names}
    for name, part in parts.items():
        if not len(part):
            problem = f'names "{name}", which {table.path.name} lacks.'
            raise KeyProblemError(("column",), f"{problem} {suggest(name, distinct(cells, 25))}")
        read_numbers(part, 2)  # A fault is named while each value still has its own line.
    spans = [pc.binary_join_element_wise(p.cells(0), p.cells(1), "/") for p in parts.values()]
    every = pa.concat_arrays(spans)
    firsts = pc.index_in(every.unique().sort(), every).to_numpy()
    ends = pc.split_pattern(every.take(firsts), "/")
    columns, header = [pc.list_element(ends, n) for n in (0, 1)], ["start", "end"]
    for (name, part), own in zip(parts.items(), spans, strict=True):
        rows = pc.index_in(every.take(firsts), own)
        columns += [part.cells(2).take(rows), part.cells(3).take(rows)]
        header += [name, f"{name} unit"]
    lines = np.concatenate([part.lines for part in parts.values()])[firsts]
    remarks = tuple(dict.fromkeys(text for part in parts.values() for text in part.warnings))
    return Table(table.path, table.format, Header(header), columns, lines, remarks=remarks)
