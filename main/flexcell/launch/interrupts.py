"""Run a coroutine so that Ctrl-C always ends it, from a script or from a notebook."""

import asyncio
import signal
import threading
import warnings
from collections.abc import Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

T = TypeVar("T")

_WIND_DOWN_S = 1.0
_UNFINISHED = "coroutine .* was never awaited|AsyncWorld was never shut down"


class Interruptible:
    """SIGINT and SIGTERM raise `KeyboardInterrupt` at once, even inside a simulator that hangs.

    mosaik swallows that exception and some libraries turn it into another, so the signal is also
    remembered, and decides how the run has ended.
    """

    def __init__(self) -> None:
        self._interrupted = False
        self._handlers: dict[Any, Any] = {}

    def check(self) -> None:
        if self._interrupted:
            raise KeyboardInterrupt from None

    def run(self, main: Coroutine[Any, Any, T]) -> T:
        on_main_thread = threading.current_thread() is threading.main_thread()
        signals = (signal.SIGINT, signal.SIGTERM) if on_main_thread else ()
        self._handlers = {number: signal.signal(number, self._interrupt) for number in signals}
        try:
            if not _loop_is_running():
                return _run_on_new_loop(main)
            with ThreadPoolExecutor(1) as pool:  # a notebook's own loop occupies this thread
                return pool.submit(_run_on_new_loop, main).result()
        finally:
            for number, handler in self._handlers.items():
                signal.signal(number, handler)
            self.check()

    def _interrupt(self, number: int, frame: object) -> None:
        self._interrupted = True
        # What an interrupt leaves unfinished complains whenever it is collected, also at exit.
        warnings.filterwarnings("ignore", _UNFINISHED)
        if callable(earlier := self._handlers.get(number)):
            earlier(number, frame)
        raise KeyboardInterrupt


def _loop_is_running() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True


def _run_on_new_loop(main: Coroutine[Any, Any, T]) -> T:
    """Unlike `asyncio.run`, this does not wait for ever on a task that an interrupt has broken."""
    loop = asyncio.new_event_loop()
    # The first error is the one reported. Those of the tasks that it takes down are noise.
    loop.set_exception_handler(lambda loop, context: None)
    try:
        return loop.run_until_complete(main)
    finally:
        if tasks := asyncio.all_tasks(loop):
            for task in tasks:
                task.cancel()
            wound_down = loop.create_task(asyncio.wait(tasks, timeout=_WIND_DOWN_S))
            deadline = loop.time() + _WIND_DOWN_S
            # An interrupt can surface again in each task that waited for the one it struck.
            while not wound_down.done() and loop.time() < deadline:
                with suppress(KeyboardInterrupt):
                    loop.run_until_complete(wound_down)
        loop.close()
