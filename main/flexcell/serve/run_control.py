"""Pause and stop a run of the main thread from another one."""

import _thread
import signal
import sys
import threading
import time

_NOTICE_S = 1.0
"""A run that has not seen a stop by then is between no two steps, and is interrupted."""


class RunControl:
    def __init__(self) -> None:
        self.is_paused = self._is_hurried = self._is_stopped = False
        self._may_interrupt = True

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

    def _stop(self) -> None:
        self._is_stopped = True
        time.sleep(_NOTICE_S)
        if self._may_interrupt:
            self.ignore_stops()
            if sys.platform == "win32":
                _thread.interrupt_main()
            else:
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
