"""A lane is a thread that hands one task after another to a worker, here or on a cluster."""

import os
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from queue import Empty, SimpleQueue
from time import monotonic
from typing import Any, Self

from flexcell.results.folder import cannot_write
from flexcell.study.cluster import Cluster
from flexcell.study.parcel import Parcel
from flexcell.study.pool import GRACE_S, Worker
from flexcell.study.task import Task, Work
from flexcell_sims.parcel import packed

POLL_S = 1.0


class Lanes:
    """They call `finish` with each task and its answer or error. They end with the `with`."""

    def __init__(
        self,
        work: Work,
        waiting: deque[Task],
        starting: Callable[[Task], None],
        finish: Callable[[Task, Any], None],
    ) -> None:
        self._waiting, self._starting, self._finish = waiting, starting, finish
        salt = os.urandom(8)  # A worker tells one study from the next by its work.
        self._work = cache(lambda: packed((work, salt)).encode())
        self._ended = threading.Event()
        self._news: SimpleQueue[Exception | None] = SimpleQueue()
        self._workers: list[Worker] = []
        self._on_cluster, self._threads, self._asked_at = 0, -1, -POLL_S

    def take(self) -> Task | None:
        try:
            task = self._waiting.popleft()
        except IndexError:
            return None
        self._starting(task)
        return task

    def wait(self, most_s: float) -> None:
        """For an answer. It raises what a lane has met."""
        with suppress(Empty):
            while not (error := self._news.get(timeout=most_s)):
                most_s = 0
            raise error

    def start_here(self, count: int, placed: Callable[[Task], Task], after_s: float) -> None:
        """A worker takes tasks only once it is ready, so nobody waits for its start."""

        def lane() -> None:
            if not self._ended.wait(after_s) and self._waiting:
                self._workers.append(worker := Worker(self._work(), self._ended))
                worker.start()
                while task := self.take():
                    self._arrive(task, worker.answer(placed(task)))

        for _ in range(count):
            self._start(lane)

    def follow(
        self, cluster: Cluster, pack: Callable[[Task], Parcel], notify: Callable[[str], None]
    ) -> None:
        """Keep a lane at work for each of the cluster's threads.

        Dask blames a worker's death on all that it has been given, so no task may queue there.
        """

        def lane(number: int) -> None:
            while self._waiting:
                if number >= self._threads:
                    self._ended.wait(POLL_S)
                elif task := self.take():
                    self._arrive(task, cluster.answer(self._work(), pack(task)))

        if monotonic() > self._asked_at + POLL_S:
            before, self._threads, self._asked_at = self._threads, cluster.threads(), monotonic()
            if before and not self._threads:
                notify("The scheduler has no worker. The study waits for one, and Ctrl-C ends it.")
            for number in range(self._on_cluster, self._threads):
                self._start(partial(lane, number))
                self._on_cluster += 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._ended.set()
        self._waiting.clear()
        for worker in self._workers:
            worker.interrupt()
        deadline = monotonic() + GRACE_S
        for worker in self._workers:
            worker.stop(max(deadline - monotonic(), 0))

    def _start(self, lane: Callable[[], None]) -> None:
        def guarded() -> None:
            try:
                lane()
            except Exception as error:
                self._news.put(cannot_write(error) if isinstance(error, OSError) else error)

        threading.Thread(target=guarded, daemon=True).start()

    def _arrive(self, task: Task, answer: Any) -> None:
        if not self._ended.is_set():
            self._finish(task, answer)
            self._news.put(None)
