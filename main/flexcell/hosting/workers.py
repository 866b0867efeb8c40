"""Share tasks between this process and one more for each further core.

They are plain child processes. Those of `multiprocessing` would run the user's script again.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, Generic, TypeVar

from flexcell.errors import InputError, RunError
from flexcell.results import Progress

Task = TypeVar("Task")
Answer = TypeVar("Answer")

START_AFTER_S = 1.0
"""Work that ends sooner starts no process, since one takes a few seconds to be ready."""

# The child has this one's path, on which a user's own code may lie.
_CHILD = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Crew(Generic[Task, Answer]):
    """In each child, `prepare` gives the function that does a task. Both must be picklable."""

    def __init__(
        self, prepare: Callable[[], Callable[[Task], Answer]], tasks: Sequence[Task], children: int
    ) -> None:
        self._prepare = pickle.dumps(prepare)
        self._count, self._waiting = len(tasks), deque(tasks)
        self._answers: SimpleQueue[Answer | Exception] = SimpleQueue()
        self._ended, self._lock = threading.Event(), threading.Lock()
        self._children: list[subprocess.Popen[bytes]] = []
        self._threads = [threading.Thread(target=self._direct) for _ in range(children)]

    def __enter__(self) -> "Crew[Task, Answer]":
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._ended.set()
            for child in self._children:
                child.kill()
        for thread in self._threads:
            thread.join()

    def answers(self, work: Callable[[Task], Answer], progress: Progress) -> Iterator[Answer]:
        """In the order in which they are ready. This process does its part with `work`."""
        for done in range(self._count):
            progress(done, self._count)
            if self._answers.empty() and (task := self._next()) is not None:
                yield work(task)
            elif isinstance(answer := self._answers.get(), Exception):
                raise answer
            else:
                yield answer
        progress(self._count, self._count)

    def _next(self) -> Task | None:
        try:
            return self._waiting.popleft()
        except IndexError:
            return None

    def _direct(self) -> None:
        """A child takes tasks only once it is ready, so nobody waits for its start."""
        self._ended.wait(START_AFTER_S)
        task = None
        try:
            with self._lock:
                if self._ended.is_set() or not self._waiting:
                    return
                child = subprocess.Popen(
                    [sys.executable, "-c", _CHILD, *sys.path],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | {"NUMBA_NUM_THREADS": "1"},
                    start_new_session=True,  # Ctrl-C reaches this process alone.
                )
                self._children.append(child)
            with child:
                _ask(child, self._prepare)
                while (task := self._next()) is not None:
                    self._answers.put(_ask(child, pickle.dumps(task)))
        except (OSError, EOFError, pickle.UnpicklingError):
            if task is not None:
                problem = "A worker ended without an answer, perhaps for lack of memory."
                self._answers.put(RunError(f"{problem} Use fewer --workers."))


def _ask(child: subprocess.Popen[bytes], message: bytes) -> Any:
    assert child.stdin
    assert child.stdout
    child.stdin.write(message)
    child.stdin.flush()
    return pickle.load(child.stdout)


def serve() -> None:
    """The child's side. It ends with its input."""
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a user's code prints must not pass for a reply.
    # This process has the same faults in its input, and reports them.
    with suppress(EOFError, BrokenPipeError, InputError), replies:
        work, answer = pickle.load(sys.stdin.buffer)(), None
        while True:
            pickle.dump(answer, replies)
            replies.flush()
            task = pickle.load(sys.stdin.buffer)
            try:
                answer = work(task)
            except InputError as error:
                answer = InputError(*error.lines)
            except RunError as error:
                answer = RunError(str(error))
