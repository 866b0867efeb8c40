"""A job's pipe to its server: it reports there, and is paused and stopped from there."""

import json
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from flexcell.serve.run_control import RunControl

_ORPHAN_S = 10.0
"""How long a job may outlive its server."""


class ServerPipe(RunControl):
    def __init__(self) -> None:
        super().__init__()
        self._input = os.fdopen(os.dup(0), "rb")
        self._output = os.fdopen(os.dup(1), "wb")
        # What a user's code prints must not pass for a message, nor may it read our commands.
        os.dup2(2, 1)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        self.request: dict[str, Any] = json.loads(self._input.readline())
        self.is_closed = False

    def listen(self, clean_up: Callable[[], object]) -> None:
        """`clean_up` is called if the job does not end soon after its server."""
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.default_int_handler)
        threading.Thread(target=self._listen, args=[clean_up], daemon=True).start()

    def send(self, **message: Any) -> None:
        with suppress(OSError):
            self._output.write(json.dumps(message, allow_nan=False).encode() + b"\n")
            self._output.flush()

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
