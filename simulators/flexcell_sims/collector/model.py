"""From values to points in InfluxDB's line protocol."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from hashlib import blake2b
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Fields = Mapping[str, float | str]

_NAME = str.maketrans({",": r"\,", " ": r"\ ", "\n": r"\n", "\r": r"\r"})
_KEY = _NAME | str.maketrans({"=": r"\="})
_TEXT = str.maketrans({'"': r"\"", "\\": r"\\", "\n": r"\\n"})
_RESERVED = ("time", "run", "entity", "slug", "_field", "_measurement")


def slug(entity: str) -> str:
    """A stand-in for a name that needs no escaping in a query, a regular expression or a link."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", entity)
    if plain == entity and entity:
        return plain
    return f"{plain}-{blake2b(entity.encode(errors='replace'), digest_size=4).hexdigest()}"


def flatten(field: str, value: Any) -> dict[str, float | str]:
    """Any value as fields that never change their type: numbers as floats, text as `FIELD_text`."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, int | float):
        return {field: float(value)}
    if isinstance(value, Mapping | list | tuple):
        items = value.items() if isinstance(value, Mapping) else enumerate(value)
        return {k: v for key, item in items for k, v in flatten(f"{field}.{key}", item).items()}
    return {} if value is None else {f"{field}_text": str(value)}


def event_fields(event: Mapping[str, Any]) -> dict[str, float | str]:
    rest = (flatten(k, v) for k, v in event.items() if k not in ("entity", "after_s"))
    return {name: value for part in rest for name, value in part.items()}


def progress(start_s: int, step_s: int, steps: int, tick: int) -> dict[str, float]:
    """The fields of the measurement `progress`. The run's time range is for links to it."""
    return {
        "progress_pct": 100 * (tick + 1) / steps,
        "from_ms": 1000.0 * start_s,
        "to_ms": 1000.0 * (start_s + steps * step_s),
    }


class Encoder:
    """Makes the lines of one run. What is not a finite number is left out."""

    def __init__(self, run: str) -> None:
        self._run = _escaped(run, _KEY)
        self._series: dict[tuple[str, str], str] = {}
        self._keys: dict[str, str] = {}

    def point(self, measurement: str, entity: str, time_s: int, fields: Fields) -> Iterator[str]:
        pairs = [
            f'{self._key(name)}="{value.translate(_TEXT)}"'
            if isinstance(value, str)
            else f"{self._key(name)}={value!r}"
            for name, value in fields.items()
            if isinstance(value, str) or math.isfinite(value)
        ]
        if pairs:
            yield f"{self._prefix(measurement, entity)} {','.join(pairs)} {time_s}"

    def table(
        self,
        measurement: str,
        entities: Sequence[str],
        times_s: Sequence[int],
        columns: Mapping[str, ArrayLike],
    ) -> Iterator[str]:
        """Each of `columns` has a value for each time and entity, in that order."""
        if not columns:
            return
        numbers = np.array([np.ravel(values) for values in columns.values()], np.float64).T
        if len(numbers) != len(times_s) * len(entities):
            raise ValueError(f"{measurement} has {len(numbers)} values for {len(entities)} names.")
        fields = ",".join(f"{self._key(name).replace('%', '%%')}=%r" for name in columns)
        prefixes = [self._prefix(measurement, entity) for entity in entities]
        are_whole: Any = np.isfinite(numbers).all(axis=1)
        rows = zip(numbers.tolist(), are_whole.tolist(), strict=True)
        for time_s in times_s:
            rest = f" {fields} {time_s}"
            for entity, prefix, (row, is_whole) in zip(entities, prefixes, rows, strict=False):
                if is_whole:
                    yield prefix + rest % tuple(row)
                else:
                    own = dict(zip(columns, row, strict=True))
                    yield from self.point(measurement, entity, time_s, own)

    def events(
        self, measurement: str, time_s: int, events: Iterable[Mapping[str, Any]]
    ) -> Iterator[str]:
        for event in events:
            fields = event_fields(event)
            yield from self.point(measurement, event["entity"], time_s + event["after_s"], fields)

    def _prefix(self, measurement: str, entity: str) -> str:
        if (measurement, entity) not in self._series:
            # A line that starts with # is a comment.
            name = re.sub("^#", "_#", _escaped(measurement, _NAME))
            tags = f"entity={_escaped(entity, _KEY)},slug={slug(entity)},run={self._run}"
            self._series[measurement, entity] = f"{name},{tags}"
        return self._series[measurement, entity]

    def _key(self, field: str) -> str:
        if field not in self._keys:
            self._keys[field] = _escaped(f"{field}_" if field in _RESERVED else field, _KEY)
        return self._keys[field]


def _escaped(name: str, escapes: dict[int, str]) -> str:
    """The protocol cannot hold an empty name or a final backslash, so these get an underscore."""
    return name.translate(escapes) + "_" * (not name or name.endswith("\\"))


@dataclass(frozen=True)
class Channel:
    """Where one input goes, in place of its sender's simulator, entity and attribute."""

    measurement: str
    entities: Sequence[str]
    """One name for each member of the sender."""
    field: str | None = None
    """None if the input is a dictionary of fields."""
    lead_steps: int | None = None
    """For curves over time: how many steps from now their first value is due."""
    is_events: bool = False
    """The input is a list of dictionaries, each with its own `entity` and `after_s`."""
    members: Sequence[int] | None = None
    """The positions of the `entities` in the sender's fleet, if they are only some of it."""
    scale: Sequence[float] | None = None
    """Each entity's value is multiplied by its own."""

    def select(self, value: Any) -> Any:
        if self.scale is not None:
            return np.multiply(value, self.scale).squeeze()
        if self.members is None or np.ndim(value) < (1 if self.lead_steps is None else 2):
            return value  # all, or a fleet of one
        rows = np.asarray(value)[self.members]
        return rows[0] if len(rows) == 1 else rows


@dataclass(frozen=True)
class Sample:
    """One input at one step."""

    channel: Channel
    time_s: int
    step_s: int
    value: Any

    def lines(self, encoder: Encoder, *, ahead: bool) -> Iterator[str]:
        """Of a curve the first value, and with `ahead` the rest, which later steps overwrite."""
        channel, entities = self.channel, self.channel.entities
        if channel.is_events:
            return encoder.events(channel.measurement, self.time_s, self.value)
        values = self.value if channel.field is None else {channel.field: self.value}
        if channel.lead_steps is not None:
            curves = {
                field: np.reshape(curve, (len(entities), -1)).T[: None if ahead else 1]
                for field, curve in values.items()
            }
            steps = range(len(next(iter(curves.values()))))
            times_s = [self.time_s + (channel.lead_steps + n) * self.step_s for n in steps]
            return encoder.table(channel.measurement, entities, times_s, curves)
        if len(entities) > 1:
            return encoder.table(channel.measurement, entities, [self.time_s], values)
        fields = {k: v for field, value in values.items() for k, v in flatten(field, value).items()}
        return encoder.point(channel.measurement, entities[0], self.time_s, fields)

    def trimmed(self) -> "Sample":
        """Without the values that only `ahead` needs, to be kept for long."""
        channel = self.channel
        if channel.lead_steps is None:
            return self

        def first(curve: ArrayLike) -> Any:
            return np.reshape(curve, (len(channel.entities), -1))[:, :1].copy()

        value = self.value
        value = {k: first(v) for k, v in value.items()} if channel.field is None else first(value)
        return Sample(channel, self.time_s, self.step_s, value)


def joined(samples: Iterable[Sample]) -> list[Sample]:
    """One step's samples, with those that share their points as one. That halves the lines."""
    groups: dict[object, list[Sample]] = {}
    for sample in samples:
        channel, key = sample.channel, id(sample)
        length = None if channel.lead_steps is None else np.shape(sample.value)[-1:]
        alike = channel.measurement, tuple(channel.entities), channel.lead_steps, length
        groups.setdefault(key if channel.field is None or channel.is_events else alike, []).append(
            sample
        )
    return [
        replace(
            first,
            channel=replace(first.channel, field=None),
            value={own.channel.field: own.value for own in (first, *others)},
        )
        if others
        else first
        for first, *others in groups.values()
    ]
