"""What changes while a run steps. A copy of a run, and a checkpoint, are these values.

A class names its attributes that change in `changing`. To restore an object is to set those
attributes of a new one that was set up alike. A cache or a scratch array need not be named, if no
result depends on it. A named array must not be a view of another one, nor have one.

A value is a number, a text, an array, a list, a tuple, a dictionary, an object with `changing`,
or a record. A record is a named tuple, a dataclass or a `Record` of this package.
"""

import json
from base64 import b64decode, b64encode
from dataclasses import dataclass, is_dataclass
from importlib import import_module
from typing import Any

import numpy as np

from flexcell_sims.parcel import packed, unpacked

_PLAIN = frozenset({type(None), bool, int, float, str})


class Record:
    """An object that is made in mid-run, and so is saved with all its attributes."""


class UnsavableError(TypeError):
    """A user's object does not say what changes in it."""


class _Changed(dict[str, Any]):
    """An object's `changing` attributes."""


@dataclass(frozen=True)
class _Fields:
    kind: type
    values: dict[str, Any]


@dataclass(frozen=True)
class _Code:
    """A user's object with its code. A checkpoint never holds one."""

    packed: str


def saved(value: Any, *, with_code: bool = False) -> Any:
    """The state of `value`. It shares the arrays, so use it before the next step.

    `with_code`, a user's strategy is taken whole. Otherwise it needs `changing`.
    """
    kind = type(value)
    if kind in _PLAIN or isinstance(value, np.ndarray | np.generic | _Changed):
        return value
    if kind in (list, tuple):
        return kind(saved(item, with_code=with_code) for item in value)
    if isinstance(value, dict):
        return {key: saved(item, with_code=with_code) for key, item in value.items()}
    names = getattr(value, "changing", None)
    if with_code and callable(value) and names != ():
        return _Code(packed(value))
    if names is not None:
        present = (name for name in names if hasattr(value, name))
        return _Changed({n: saved(getattr(value, n), with_code=with_code) for n in present})
    if not _is_record(kind):
        raise UnsavableError(f"{getattr(value, '__name__', kind.__name__)} cannot be saved")
    return _Fields(kind, saved(value._asdict() if hasattr(value, "_asdict") else vars(value)))


def restored(new: Any, state: Any) -> Any:
    """`new`, or a value to take its place, in the state that `saved` gave. Arrays are copied."""
    kind = type(state)
    if kind is np.ndarray:
        return state.copy()
    if kind is _Changed:
        for name in new.changing:
            if name in state:
                setattr(new, name, restored(getattr(new, name, None), state[name]))
        return new
    if kind is dict:
        old = new if isinstance(new, dict) else {}
        return {key: restored(old.get(key), item) for key, item in state.items()}
    if kind in (list, tuple):
        is_alike = isinstance(new, list | tuple) and len(new) == len(state)
        return kind(map(restored, new if is_alike else [None] * len(state), state))
    if kind is _Fields:
        values = restored(None, state.values)
        if issubclass(state.kind, tuple):
            return tuple.__new__(state.kind, values.values())
        record: Any = object.__new__(state.kind)
        vars(record).update(values)
        return record
    if kind is _Code:
        return unpacked(state.packed)
    return state


def to_text(value: Any) -> str:
    """A value without objects, as a simulator's parameter."""
    return b64encode(to_bytes(saved(value))).decode()


def from_text(text: str) -> Any:
    return restored(None, from_bytes(b64decode(text)))


def to_bytes(state: Any) -> bytes:
    """One line of JSON, and then the arrays' raw numbers."""
    return b"".join(to_pieces(state))


def to_pieces(state: Any) -> list[Any]:
    """Those of `to_bytes`. Most are views of the arrays, as a town's are too large to copy."""
    arrays: list[Any] = []

    def encoded(value: Any) -> Any:
        kind = type(value)
        if kind in _PLAIN:
            return value
        if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
            arrays.append(np.ravel(value).view(np.uint8) if value.nbytes else b"")
            shape = value.shape if kind is np.ndarray else None
            fields = [(name, field[0].str) for name, field in (value.dtype.fields or {}).items()]
            return ["array", fields or value.dtype.str, value.dtype.isalignedstruct, shape]
        if kind in (list, tuple):
            return [kind.__name__, *map(encoded, value)]
        if kind is _Fields:
            return ["record", value.kind.__module__, value.kind.__name__, encoded(value.values)]
        if kind in (dict, _Changed):
            tag = "dict" if kind is dict else "object"
            return [tag, *(encoded(own) for pair in value.items() for own in pair)]
        raise UnsavableError(f"{kind.__name__} cannot be saved")

    head = json.dumps(encoded(state), separators=(",", ":")).encode()
    return [head, b"\n", *arrays]


def from_bytes(data: bytes) -> Any:
    """Undo `to_bytes`. It calls nothing that the data names. Raises `ValueError`."""
    end = data.index(b"\n")
    head, offset = json.loads(data[:end]), end + 1

    def decoded(value: Any) -> Any:
        nonlocal offset
        if type(value) in _PLAIN:
            return value
        tag, *rest = value
        if tag == "array":
            kind, is_aligned, shape = rest
            dtype = np.dtype(
                kind if isinstance(kind, str) else list(map(tuple, kind)), align=is_aligned
            )
            if dtype.hasobject:
                raise ValueError(f"an array of {dtype}")
            array = np.frombuffer(data, dtype, int(np.prod(shape or ())), offset)
            offset += array.nbytes
            return array[0] if shape is None else array.reshape(shape)
        if tag == "record":
            return _Fields(_record_named(rest[0], rest[1]), decoded(rest[2]))
        items = list(map(decoded, rest))
        if tag in ("dict", "object"):
            pairs = zip(items[::2], items[1::2], strict=True)
            return dict(pairs) if tag == "dict" else _Changed(pairs)
        return {"list": list, "tuple": tuple}[tag](items)

    try:
        return decoded(head)
    except (LookupError, TypeError, AttributeError, ImportError) as error:
        raise ValueError(str(error)) from error


def _is_record(kind: type) -> bool:
    is_ours = kind.__module__.startswith(f"{__package__}.") and kind.__module__ != __name__
    return is_ours and (hasattr(kind, "_fields") or is_dataclass(kind) or issubclass(kind, Record))


def _record_named(module: str, name: str) -> type:
    if module.startswith(f"{__package__}."):
        kind = getattr(import_module(module), name)
        if isinstance(kind, type) and _is_record(kind):
            return kind
    raise ValueError(f"{module}.{name} is no record")
