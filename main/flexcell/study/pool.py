"""The processes on this machine that answer a study's tasks."""

import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import lru_cache
from importlib import import_module
from time import sleep
from typing import Any

from flexcell.errors import OUT_OF_MEMORY, InputError, RunError
from flexcell.public import with_flags
from flexcell.study.task import Task, Work
from flexcell_sims.parcel import unpacked

DIED = "Each worker that tried it died. Run it alone or with fewer --workers, and watch the memory."

_ENVIRONMENT = {"NUMBA_NUM_THREADS": "1", "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}
"""loky would take a worker's imports and warm caches for a leak, and replace it."""

GRACE_S = 0.7
"""For a run to close its folder and stop its containers."""


def cores() -> int:
    """Those that this process may use, also under a container's quota."""
    from loky import cpu_count

    return int(cpu_count())


class Worker:
    """One process. It has an executor of its own, so that its death costs no other's task."""

    def __init__(self, work: bytes, ended: threading.Event) -> None:
        self._work, self._ended = work, ended
        self._lock = threading.Lock()
        self._executor: Any = None
        self._future: Any = None
        self._pid = 0

    def start(self) -> None:
        """Start a new process, and wait until it is ready."""
        with self._lock:
            self._executor, self._pid = None, 0
        with suppress(BrokenExecutor):
            self._pid = self._call(_get_ready)

    def answer(self, task: Task) -> Any:
        """Or the error. If the process dies, a new one tries once more."""
        for _ in range(2):
            try:
                return self._call(answer_in_worker, self._work, task)
            except BrokenExecutor:
                self.start()
        return RunError(DIED)

    def interrupt(self) -> None:
        with self._lock, suppress(OSError):
            if self._pid and not self._future.done():
                os.kill(self._pid, signal.SIGTERM)

    def stop(self, after_s: float) -> None:
        with self._lock:
            if self._executor:
                with suppress(BaseException):
                    self._future.result(after_s if self._pid else 0)
                self._executor.shutdown(kill_workers=True)

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        from loky import ProcessPoolExecutor

        with self._lock:
            if self._ended.is_set():
                raise BrokenExecutor
            if not self._executor:
                _keep_ctrl_c_from_children()
                self._executor = ProcessPoolExecutor(1, env=_ENVIRONMENT)
            self._future = self._executor.submit(function, *arguments)
        return self._future.result()


def _keep_ctrl_c_from_children() -> None:
    """A process inherits this thread's mask. A tracker that starts later would lift it."""
    if hasattr(signal, "pthread_sigmask"):
        for package in ("loky.backend", "multiprocessing"):
            import_module(f"{package}.resource_tracker").ensure_running()
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])


def _get_ready() -> int:
    def end_with(parent: int) -> None:
        while os.getppid() == parent:
            sleep(0.1)
        os.kill(os.getpid(), signal.SIGTERM)
        sleep(GRACE_S)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with, args=[os.getppid()], daemon=True).start()
    import_module("flexcell.launch")
    return os.getpid()


def answer_in_worker(work: bytes, task: Task) -> Any:
    """Or the error, as an `InputError` or a `RunError`."""
    from tqdm import tqdm

    # mosaik's progress bars would make a semaphore, which a killed worker leaks with a warning.
    tqdm.set_lock(threading.RLock())
    try:
        with with_flags():
            return _unpacked(work)(task)
    except MemoryError:
        return RunError(OUT_OF_MEMORY)
    except (InputError, RunError) as error:
        return error
    except (Exception, SystemExit, KeyboardInterrupt) as error:  # A user's code may raise anything.
        return RunError(f"{type(error).__name__}: {error}")


@lru_cache(maxsize=1)
def _unpacked(work: bytes) -> Work:
    found: Work = unpacked(work.decode())[0]
    return found
