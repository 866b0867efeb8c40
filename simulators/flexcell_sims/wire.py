"""How arrays travel between simulators.

In one process they pass by reference, read-only. Over TCP mosaik speaks JSON, so a short array
becomes a list and a long one its raw bytes in base64. Both ways are lossless.
"""

import base64
from collections.abc import Mapping
from typing import Any

import numpy as np

LONGEST_LIST = 64
_MARK = "__array__"
_PIECE = "__piece_of__"


def publish(value: Any, *, remote: bool) -> Any:
    """An output as its receivers get it. A fleet of one speaks plain numbers and lists.

    A named tuple becomes a dictionary.
    """
    if isinstance(value, np.ndarray):
        if len(value) == 1:
            return value[0].tolist()
        value.flags.writeable = False
        return pack(value) if remote else value
    if hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: publish(item, remote=remote) for key, item in value.items()}
    return value


def pack(value: Any) -> Any:
    """`value` with every array, also inside dictionaries, made fit for JSON."""
    if isinstance(value, np.ndarray):
        if value.size <= LONGEST_LIST:
            return value.tolist()
        data = base64.b64encode(value.tobytes()).decode("ascii")
        return {_MARK: data, "dtype": value.dtype.str, "shape": value.shape}
    if isinstance(value, dict):
        return {key: pack(item) for key, item in value.items()}
    return value


def unpack(value: Any) -> Any:
    """Undo `pack`, except that lists stay lists."""
    if not isinstance(value, dict):
        return value
    if _MARK in value and isinstance(value[_MARK], str):
        data = np.frombuffer(base64.b64decode(value[_MARK]), dtype=value["dtype"])
        return data.reshape(value["shape"])
    for item in value.values():
        if isinstance(item, dict):
            return {key: unpack(item) for key, item in value.items()}
    return value


def piece(fleet: str, first: int, rows: Any) -> dict[str, Any]:
    """Some rows of a value, from one of the instances that share the sender `fleet`."""
    return {_PIECE: fleet, "first": first, "rows": rows}


def gather(senders: Mapping[str, Any]) -> dict[str, Any]:
    """Each sender's value, unpacked and with its pieces joined, in the order of their names."""
    values: dict[str, Any] = {}
    pieces: dict[str, dict[int, Any]] = {}
    for sender, value in senders.items():
        if isinstance(value, dict) and _PIECE in value:
            pieces.setdefault(value[_PIECE], {})[value["first"]] = unpack(value["rows"])
        elif value is not None:
            values[sender] = unpack(value)
    for fleet, rows in pieces.items():
        values[fleet] = np.concatenate([rows[first] for first in sorted(rows)])
    return values if len(values) < 2 else dict(sorted(values.items()))
