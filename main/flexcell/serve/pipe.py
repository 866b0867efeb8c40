"""A job's pipe to its server: it reports there, and is paused and stopped from there."""

import _thread
import json
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

_NOTICE_S = 1.0
"""A job that has not seen a stop by then is between no two steps, and is interrupted."""
_ORPHAN_S = 10.0
"""How long a job may outlive its server."""


class ServerPipe:
    def __init__(self) -> None:
        self._input = os.fdopen(os.dup(0), "rb")
        self._output = os.fdopen(os.dup(1), "wb")
        # What a user's code prints must not pass for a message, nor may it read our commands.
        os.dup2(2, 1)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        self.request: dict[str, Any] = json.loads(self._input.readline())
        self.is_paused = self.is_closed = self._is_hurried = self._is_stopped = False
        self._may_interrupt = True

    def listen(self, clean_up: Callable[[], object]) -> None:
        """`clean_up` is called if the job does not end soon after its server."""
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.default_int_handler)
        threading.Thread(target=self._listen, args=[clean_up], daemon=True).start()

    def send(self, **message: Any) -> None:
        with suppress(OSError):
            self._output.write(json.dumps(message, allow_nan=False).encode() + b"\n")
            self._output.flush()

    def wait(self, seconds: float = 0) -> float:
        """Wait so long, and while paused. Returns the time paused. A stop acts like Ctrl-C."""
        paused_s, due_at = 0.0, time.monotonic() + seconds
        while not self._is_stopped:
            now = time.monotonic()
            if self.is_paused:
                time.sleep(0.05)
                paused_s += time.monotonic() - now
            elif now < due_at and not self._is_hurried:
                time.sleep(min(due_at - now, 0.05))
            else:
                return paused_s
        self.ignore_stops()
        raise KeyboardInterrupt

    def ignore_stops(self) -> None:
        """For what must be finished anyway."""
        self._may_interrupt = False

    def _listen(self, clean_up: Callable[[], object]) -> None:
        for line in self._input:
            command = json.loads(line)
            if command == "stop":
                self._stop()
            elif command == "hurry":
                self._is_hurried = True
            else:
                self.is_paused = command == "pause"
        self.is_closed = True
        self._stop()
        time.sleep(_ORPHAN_S)
        try:
            clean_up()
            if sys.platform != "win32":
                os.killpg(os.getpid(), signal.SIGKILL)
        finally:
            os._exit(1)

    def _stop(self) -> None:
        self._is_stopped = True
        time.sleep(_NOTICE_S)
        if self._may_interrupt:
            self.ignore_stops()
            if sys.platform == "win32":
                _thread.interrupt_main()
            else:
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
