"""One running instance of an FMU, through FMPy. It hides where FMI 2 and FMI 3 differ."""

import io
import os
from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from ctypes import byref
from functools import cache
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from typing import Any

from flexcell_sims.state import UnsavableError

Variable = Mapping[str, Any]
"""It has a `name`, a value `reference`, and the `type` that FMI's getter is named after."""

_WARNING, _FATAL = 1, 4
_STATUSES = {2: "discard", 3: "error", 4: "fatal", 5: "pending"}
_LOG: deque[str] = deque(maxlen=5)
"""The last warnings and errors of the running call. FMPy has one logger for all FMUs."""


class FmuError(Exception):
    """Its text names the time, and quotes the FMU."""


class Instance:
    """It unpacks `archive` into a folder of its own, so instances share no global variable."""

    def __init__(
        self, archive: bytes, name: str, version: int, token: str, identifier: str, can_save: bool
    ) -> None:
        import fmpy
        from fmpy import fmi2, fmi3

        self.warning: str | None = None
        """The first that the FMU has logged."""
        self.is_started = False
        self._version, self._can_save, self._status = version, can_save, 0
        self._fmu: Any = None
        self._folder = TemporaryDirectory(prefix="flexcell-fmu-", ignore_cleanup_errors=True)
        try:
            with self._calling(), _staying_here():
                fmpy.extract(io.BytesIO(archive), self._folder.name)
                fmu = (fmi2.FMU2Slave if version == 2 else fmi3.FMU3Slave)(
                    guid=token,
                    modelIdentifier=identifier,
                    unzipDirectory=self._folder.name,
                    instanceName=name,
                )
                # Some FMUs give the reason for a failure only while their logging is on.
                if version == 2:
                    fmu.instantiate(callbacks=_callbacks(), loggingOn=True)
                else:
                    fmu.instantiate(logMessage=_log, loggingOn=True)
                self._fmu = fmu
        except BaseException:
            self.close()
            raise

    def set(self, values: Iterable[tuple[Variable, Any]]) -> None:
        with self._calling():
            for variable, value in values:
                getattr(self._fmu, f"set{variable['type']}")([variable["reference"]], [value])

    def get(self, variables: Iterable[Variable]) -> list[Any]:
        with self._calling():
            values = [getattr(self._fmu, f"get{v['type']}")([v["reference"]])[0] for v in variables]
        return [v.decode(errors="replace") if isinstance(v, bytes) else v for v in values]

    def start(self, time_s: float, inputs: Iterable[tuple[Variable, Any]]) -> None:
        """Set the parameters before this."""
        with self._calling():
            if self._version == 2:
                self._fmu.setupExperiment(startTime=time_s)
                self._fmu.enterInitializationMode()
            else:
                self._fmu.enterInitializationMode(startTime=time_s)
        self.set(inputs)
        with self._calling():
            self._fmu.exitInitializationMode()
        self.is_started = True

    def step(self, time_s: float, step_s: float) -> None:
        with self._calling():
            answer = self._fmu.doStep(time_s, step_s)
            if self._version == 3 and (answer[1] or answer[2]):
                raise FmuError("it has ended its simulation")

    def state(self) -> bytes:
        if not self._can_save:
            raise UnsavableError("it declares that it cannot serialize its state.")
        try:
            with self._calling():
                state = self._for_state("get")()
                data: bytes = self._for_state("serialize")(state)
                self._for_state("free")(state)
        except FmuError as error:
            raise UnsavableError(str(error)) from error
        return data

    def restore(self, data: bytes) -> None:
        """Call it after `start`."""
        with self._calling():
            state = self._for_state("deSerialize" if self._version == 2 else "deserialize")(data)
            self._for_state("set")(state)
            self._for_state("free")(state)

    def close(self) -> None:
        """FMI allows no `terminate` after an error, and no call at all after a fatal one."""
        fmu, self._fmu = self._fmu, None
        if fmu and self.is_started and not self._status:
            with suppress(FmuError), self._calling():
                fmu.terminate()
        if fmu and self._status != _FATAL:
            fmu.freeInstance()
        self._folder.cleanup()

    def _for_state(self, verb: str) -> Any:
        return getattr(self._fmu, verb + ("FMUstate" if self._version == 2 else "FMUState"))

    @contextmanager
    def _calling(self) -> Iterator[None]:
        _LOG.clear()
        try:
            yield
        except Exception as error:  # FMPy raises plain ones.
            self._status, reason = getattr(error, "status", 0), str(error).rstrip(".")
            if self._status:
                reason = f"{vars(error).get('function')} returned {_STATUSES.get(self._status)}"
            said = " ".join(dict.fromkeys(_LOG))
            raise FmuError(reason + (f'. The FMU says: "{said}"' if said else ".")) from error
        if _LOG and not self.warning:
            self.warning = _LOG[0]


@contextmanager
def _staying_here() -> Iterator[None]:
    """FMPy changes into a library's folder to load it, while the run's writer may be writing."""
    from fmpy import fmi1

    fmi1.os = SimpleNamespace(**vars(os) | {"chdir": lambda path: None})
    try:
        yield
    finally:
        fmi1.os = os


def _log(*arguments: Any) -> None:
    """In both versions, the last three are the status, the category and the message."""
    status, _, message = arguments[-3:]
    if status >= _WARNING and message:
        _LOG.append(" ".join(message.decode(errors="replace").split())[:1000])


@cache
def _callbacks() -> Any:
    """Those of FMI 2. They must outlive every instance."""
    from fmpy import calloc, fmi2, free

    callbacks = fmi2.fmi2CallbackFunctions()
    callbacks.logger = fmi2.fmi2CallbackLoggerTYPE(_log)
    callbacks.allocateMemory = fmi2.fmi2CallbackAllocateMemoryTYPE(calloc)
    callbacks.freeMemory = fmi2.fmi2CallbackFreeMemoryTYPE(free)
    with suppress(OSError):  # The proxy fills in a message's %s. Some platforms lack it.
        from fmpy.logging import addLoggerProxy

        addLoggerProxy(byref(callbacks))
    return callbacks
