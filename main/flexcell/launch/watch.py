"""Tell a dead or frozen simulator from a slow one. mosaik would wait for ever on all three."""

import asyncio
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from typing import NoReturn

from flexcell.errors import RunError
from flexcell.launch.host import Host

FROZEN_AFTER_S = 10
"""A simulator is frozen if it has owed an answer for this long, and is paused or stopped."""
SLOW_AFTER_S = 60

_STEPPING = ("step", "get_data", "advance")
_POLLS_PER_S = 10
_PROBE_EVERY_S = 2


@dataclass(eq=False)
class _Call:
    name: str
    method: str
    polls: int = 0
    """Not the clock: while a simulator in main holds the loop, an answer cannot be read."""


class Watch:
    def __init__(
        self, hosts: Mapping[str, Host], step_timeout_s: float | None, notify: Callable[[str], None]
    ) -> None:
        self._hosts = {name: host for name, host in hosts.items() if host.remote}
        self._step_timeout_s = step_timeout_s
        self._notify = notify
        self._calls: list[_Call] = []
        self._slow: set[str] = set()

    def waiting_for(self, name: str, method: str) -> AbstractContextManager[None]:
        return self._noting(name, method) if name in self._hosts else nullcontext()

    @contextmanager
    def _noting(self, name: str, method: str) -> Iterator[None]:
        self._calls.append(call := _Call(name, method))
        try:
            yield
        finally:
            self._calls.remove(call)

    def failure(self, name: str, what: str) -> RunError:
        """`what` continues a sentence about the simulator."""
        lines = self._hosts[name].last_lines() if name in self._hosts else []
        output = "\n  ".join([" Its last output:", *lines]) if lines else ""
        return RunError(f'The simulator "{name}" {what}.{output}')

    async def run(self) -> NoReturn:
        while True:
            await asyncio.sleep(1 / _POLLS_PER_S)
            for name, host in self._hosts.items():
                if ending := host.ending():
                    raise self.failure(name, ending)
            for call in self._calls:
                call.polls += 1
                if call.polls % _POLLS_PER_S == 0:
                    self._check(call, call.polls // _POLLS_PER_S)

    def _check(self, call: _Call, waited_s: int) -> None:
        name, limit_s = call.name, self._step_timeout_s
        if limit_s and call.method in _STEPPING and waited_s >= limit_s:
            raise self.failure(name, f"took longer than step_timeout ({limit_s:g} s) over a step")
        probing = waited_s >= FROZEN_AFTER_S and waited_s % _PROBE_EVERY_S == 0
        if probing and self._hosts[name].is_suspended():
            raise self.failure(name, f"is frozen: paused or stopped, and silent for {waited_s} s")
        if waited_s == SLOW_AFTER_S and name not in self._slow:
            self._slow.add(name)
            self._notify(f'The simulator "{name}" is slow. The run waits, and Ctrl-C ends it.')
