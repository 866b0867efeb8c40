"""Other people's mosaik simulators and FMUs, and their connections."""

import os
import re
import shlex
from collections.abc import Callable, Iterator, Mapping
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    JsonValue,
    StrictBool,
    StrictStr,
    ValidationError,
    WrapValidator,
)

from flexcell.confinement import CODE_REMEDY, refuses_code
from flexcell.errors import KeyProblemError
from flexcell.scenario.section import Section, entries, exactly_one, repeated_names
from flexcell.scenario.values import File, Folder, Span

RESERVED = (
    "homes", "grid", "timeseries", "predictor", "optimizer", "coordinator", "hems", "ess",
    "meter", "collector", "recorder", "progress",
)  # fmt: skip
"""The names of flexcell's own simulators and measurements, besides those of the systems."""
AIR = "weather.air_c"


def _matching(pattern: str, problem: str) -> AfterValidator:
    def validate(text: str) -> str:
        if not re.fullmatch(pattern, text, re.ASCII):
            raise ValueError(problem)
        return text

    return AfterValidator(validate)


def reserved_names(given: Mapping[str, Any], of_systems: list[str]) -> Iterator[KeyProblemError]:
    """The scenario's `simulators` that are named like one of flexcell's own, or its instances."""
    for position, guest in entries(given, "simulators"):
        name = guest.get("name")
        if isinstance(name, str) and re.sub(r"-\d+$", "", name) in (*RESERVED, *of_systems):
            problem = f'is "{name}", which flexcell uses itself. Choose another name.'
            yield KeyProblemError(("simulators", position, "name"), problem)


def command_words(command: str, on_windows: bool = os.name == "nt") -> list[str]:
    """Split as a POSIX shell would. On Windows, only " quotes, and a backslash is plain text."""
    words = shlex.shlex(command, posix=True)
    words.whitespace_split, words.commenters = True, ""
    if on_windows:
        words.escape, words.quotes = "", '"'
    return list(words)


def _splits(command: str) -> str:
    try:
        command_words(command)
    except ValueError:
        raise ValueError("with an open quote or a final backslash. Remove that.") from None
    return command


def _address(text: str) -> str:
    match = re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63})*:(\d{1,5})", text, re.ASCII)
    if not match or not 0 < int(match[2]) <= 65_535:
        raise ValueError("not an address. Write HOST:PORT.")
    return text


Identifier = Annotated[
    StrictStr,
    _matching(
        r"[a-z]([a-z0-9_-]{0,28}[a-z0-9])?",
        "not a plain name. Use up to 30 of a-z, 0-9, _ and -. "
        "Start with a letter, and end with a letter or a digit.",
    ),
]
Attribute = Annotated[
    StrictStr,
    _matching(r"[^\x00-\x1f]*[^\x00-\x1f\\]", "not an attribute. Give its name, on one line."),
]
Endpoint = Annotated[
    Attribute,
    _matching(r"[^.]+\..+", "not an attribute's path. Write it like SIMULATOR.ENTITY.ATTRIBUTE."),
]


def _plain_data(value: Any, handler: Callable[[Any], Any]) -> Any:
    try:
        return handler(value)
    except ValidationError:
        remedy = "Use finite numbers, text, true or false, and lists or sections of those."
        raise ValueError(f"which cannot be sent to a simulator. {remedy}") from None


Data = Annotated[JsonValue, WrapValidator(_plain_data)]
Params = dict[StrictStr, Data]
Port = Annotated[int, Field(strict=True, ge=1, le=65_535)]


class GuestEntity(Section):
    """One entity of a simulator."""

    name: Identifier
    """What connections, sources and results call it."""
    model: StrictStr | None = None
    """One of the simulator's models. An FMU needs none."""
    params: Params = Field(default_factory=dict)
    """For the simulator's `create`, or for this instance of an FMU."""
    record: tuple[Attribute, ...] = ()
    """The outputs to keep in `signals.parquet` and InfluxDB."""


class Guest(Section):
    """Give one of `python`, `command`, `address`, `image` and `fmu`. Naming one runs its code."""

    heading = "Simulators"

    name: Identifier
    """Up to 30 of `a-z`, `0-9`, `_` and `-`."""
    python: (
        Annotated[StrictStr, _matching(r"\w[\w.]*:\w+", "not a class. Write MODULE:CLASS.")] | None
    ) = None
    """A class as `MODULE:CLASS`. It runs in flexcell's own process in every launch mode."""
    command: (
        Annotated[
            StrictStr,
            _matching(r"[^\0]*%\(addr\)s[^\0]*", "without mosaik's address. Add %(addr)s."),
            AfterValidator(_splits),
        ]
        | None
    ) = None
    """A program that connects to `%(addr)s`, run without a shell. `%(python)s` is flexcell's
    Python. On Windows only `"` quotes."""
    address: Annotated[StrictStr, AfterValidator(_address)] | None = None
    """`HOST:PORT` of a running program. flexcell waits 10 s for it."""
    image: (
        Annotated[StrictStr, _matching(r"\w[\w./:@-]*", "not an image. Write NAME:TAG.")] | None
    ) = None
    """A Docker image that listens on `0.0.0.0`. It runs without root rights or your files."""
    port: Port | None = None
    """The image's port. By default 5678."""
    args: tuple[StrictStr, ...] | None = None
    """Replaces the image's command."""
    fmu: File | None = None
    """An FMU for co-simulation, of FMI version 2 or 3."""
    units: dict[StrictStr, Annotated[str, BeforeValidator(str)]] | None = None
    """The units of an FMU's variables that declare none, such as `{P: W}`."""
    record: tuple[Attribute, ...] | None = None
    """The FMU's variables to keep. By default all outputs."""
    step: Span | None = None
    """The FMU's communication step, which divides the run's. By default the run's."""
    start_time_s: Annotated[float, Field(strict=True, ge=-1e12, le=1e12)] | None = None
    """The FMU's time when the run or its warm-up starts. By default 0."""
    folder: Folder = Field(default=".")  # type: ignore[assignment]
    """Where `python` is looked for first, and where `command` runs."""
    params: Params = Field(default_factory=dict)
    """For the simulator's `init`, or an FMU's parameters and start values in its own units."""
    entities: Annotated[tuple[GuestEntity, ...], Field(min_length=1)] | None = None
    """A list of what to create in it. Without it, an FMU has one instance."""

    @property
    def uses_seed(self) -> bool:
        params = [self.params, *(entity.params for entity in self.entities or ())]
        return bool(re.search(r"\$\{?seed", str(params)))

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        if refuses_code():
            yield KeyProblemError((), f"runs code. {CODE_REMEDY}")
        yield from exactly_one(given, ("python", "command", "address", "image", "fmu"))
        for key in ("port", "args"):
            if key in given and "image" not in given:
                yield KeyProblemError((key,), "is for an image only. Remove it.")
        is_fmu = "fmu" in given
        for key in ("units", "record", "step", "start_time_s"):
            if key in given and not is_fmu:
                yield KeyProblemError((key,), "is for an FMU only. Remove it.")
        if not is_fmu and "entities" not in given:
            yield KeyProblemError(("entities",), 'needs the key "entities". Add it.', subject=())
        for position, entity in entries(given, "entities"):
            at = ("entities", position)
            if is_fmu and "model" in entity:
                yield KeyProblemError((*at, "model"), "has no meaning for an FMU. Remove it.")
            elif not is_fmu and "model" not in entity:
                yield KeyProblemError((*at, "model"), 'needs the key "model". Add it.', subject=at)
        yield from repeated_names(given, "entities")


class Connection(Section):
    """An output that feeds an input."""

    heading = "Connections"

    source: Endpoint = Field(alias="from")
    """The output, as `SIMULATOR.ENTITY.ATTRIBUTE` or as one of flexcell's own."""
    to: Endpoint
    """The input."""
    initial: Data = None
    """What a delayed connection gives in the first step."""
    delayed: StrictBool = False
    """Gives the previous step's value. Every loop needs one such connection."""
    negative: StrictBool = False
    """The FMU at one end counts this value with the opposite sign."""

    @property
    def uses_weather(self) -> bool:
        return self.source == AIR

    @classmethod
    def key_problems(cls, given: Mapping[str, Any]) -> Iterator[KeyProblemError]:
        if "initial" in given and not given.get("delayed"):
            yield KeyProblemError(("initial",), "has no use without delayed: true. Add that.")
