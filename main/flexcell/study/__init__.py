"""One study for all that runs many variants: tasks, workers, and a folder for the answers."""

import math
import pickle
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache, partial
from time import monotonic
from typing import Any, Self

from flexcell.errors import InputError, RunError
from flexcell.inputs.footprint import LIKELY
from flexcell.memory import shared_room, size_text
from flexcell.readers.grids.opendss import files_of
from flexcell.results import Progress, RunFolder
from flexcell.results.folder import SCENARIO
from flexcell.scenario import Scenario
from flexcell.study.cluster import Cluster
from flexcell.study.folder import StudyFolder
from flexcell.study.lanes import POLL_S, Lanes
from flexcell.study.parcel import File, pack
from flexcell.study.pool import cores
from flexcell.study.task import Task, Work

START_AFTER_S = 0.5
"""A study that ends sooner starts no process, since one takes longer to be ready."""
MOST_TASKS = 100_000
_MANY_TASKS, _LONG_S, _TIMED_FOR_S = 1000, 3600, 30
"""A study of so many tasks says so at once. So does one that will take so long, once it knows."""
_WORKER_BYTES = 200e6


@dataclass(frozen=True)
class StudyOptions:
    """How a study is carried out. None of this changes its results."""

    workers: int | None = None
    cluster: str | None = None
    overwrite: bool = False
    progress: Progress | None = None
    notify: Callable[[str], None] = lambda text: None
    waiting: Callable[[str], None] = lambda text: None

    def __post_init__(self) -> None:
        if self.workers is not None:
            check_count("workers", self.workers)
            if self.cluster is not None:
                raise InputError("--workers: is for this machine. Drop it or --cluster.")

    def for_scenarios(self, scenarios: Iterable[Scenario]) -> Self:
        """By default, runs take turns here if they share an object or a guest at an address."""
        shares = any(
            getattr(scenario.control.strategy, "given", None) is not None
            or any(guest.address for guest in scenario.simulators)
            for scenario in scenarios
        )
        is_default = self.workers is None and self.cluster is None
        return replace(self, workers=1) if shares and is_default else self


def check_count(flag: str, count: object) -> None:
    if not isinstance(count, int) or count < 1:
        raise InputError(f"--{flag}: is {count}. Use a whole number from 1.")
    if count > MOST_TASKS:
        raise InputError(f"--{flag}: is {count:,}, too many for a study. Use up to {MOST_TASKS:,}.")


class Study:
    """Inside `with`, it holds its folder. What that has of these tasks is not done again.

    This process is one of the workers. With `survives`, it is not, and a task's error is its
    answer. `progress` counts `steps` for each task.
    """

    def __init__(
        self,
        work: Work,
        tasks: Sequence[Task],
        folder: StudyFolder | None,
        options: StudyOptions,
        *,
        survives: bool = False,
        steps: int = 1,
    ) -> None:
        self.answers: dict[Task, Any] = {}
        self._work, self._tasks, self._folder, self._options = work, tasks, folder, options
        self._survives, self._steps = survives, steps
        self._pack = partial(pack, file=cache(File.read), grid_files=cache(files_of))
        self._digests: dict[Task, str] = {}
        self._files: dict[Task, list[File]] = {}
        self._can_travel, self._bytes, self._began = True, 0.0, (0.0, 0)
        if len(tasks) >= _MANY_TASKS:
            options.notify(f"This study has {len(tasks):,} variants. Checking each of them first.")
        for task in tasks:
            try:
                self._identify(task)
            except InputError as error:
                if not survives:
                    raise
                self.answers[task] = error
        digests = self._digests.values()
        self._begun = folder.check(digests, options.overwrite) if folder else set()
        self._stack = ExitStack()
        self._cluster: Cluster | None = None

    def _identify(self, task: Task) -> None:
        parcel = self._pack(task)
        if not parcel.can_travel and (self._survives or self._options.cluster is not None):
            pickle.dumps(parcel)  # It raises the reason.
        self._can_travel &= parcel.can_travel
        self._bytes = max(self._bytes, parcel.least_bytes)
        self._digests[task], self._files[task] = parcel.digest, parcel.files

    def __enter__(self) -> Self:
        folder, options = self._folder, self._options
        for task, digest in self._digests.items():
            answer = folder.answer(digest) if folder else None
            if answer is not None and (not task.folder or task.folder.exists()):
                self.answers[task] = answer
        self._waiting = deque(task for task in self._tasks if task not in self.answers)
        if skipped := len(self._digests) - len(self._waiting):
            options.notify(
                f"Skipping {skipped:,} of {len(self._tasks):,} variants, which are finished."
            )
        with self._stack as stack:
            if options.cluster is not None and self._waiting:
                self._cluster = Cluster(options.cluster, stack)
            if folder:
                stack.enter_context(folder.claimed(self._begun))
                for task, digest in self._digests.items():
                    if task.folder and digest not in self._begun:
                        RunFolder.create(task.folder, options.overwrite or bool(self._begun))
                        (task.folder / SCENARIO).unlink()  # The run claims the empty folder.
                folder.begin(self._digests.values())
            self._stack = stack.pop_all()
        return self

    def __exit__(self, kind: Any, error: BaseException | None, trace: Any) -> None:
        if error and self._folder:
            done = sum(not isinstance(answer, Exception) for answer in self.answers.values())
            held = f"{self._folder.path} holds {done:,} of the {len(self._tasks):,} variants."
            error.__notes__ = [f"{held} Repeat the command to go on."]
        self._stack.__exit__(kind, error, trace)

    def run(self, starting: Callable[[Task], None] = lambda task: None) -> list[Any]:
        """The answers in the order of the tasks. After an error, `answers` has those so far."""
        helps = not (self._survives or self._cluster)
        self._began = monotonic(), len(self.answers)
        with Lanes(self._work, self._waiting, starting, self._finish) as lanes:
            if self._can_travel and not self._cluster and len(self._waiting) > helps:
                count = self._fitting(min(self._options.workers or cores(), len(self._waiting)))
                count -= helps
                lanes.start_here(count, self._placed, START_AFTER_S if helps else 0)
            while len(self.answers) < len(self._tasks):
                self._tell(0, 1)
                self._tell_if_long()
                if self._cluster:
                    lanes.follow(self._cluster, self._pack, self._options.notify)
                if helps and (task := lanes.take()):
                    self._finish(task, self._work(replace(self._placed(task), progress=self._tell)))
                    lanes.wait(0)
                else:
                    lanes.wait(POLL_S)
            self._tell(0, 1)
        return [self.answers[task] for task in self._tasks]

    def _fitting(self, workers: int) -> int:
        """As many of them as the memory holds."""
        each = LIKELY * self._bytes + _WORKER_BYTES
        if (fitting := max(int(shared_room().bytes // each), 1)) < workers:
            self._options.notify(
                f"Using {fitting} of {workers} workers, as each may need {size_text(each)}."
            )
        return min(fitting, workers)

    def _tell_if_long(self) -> None:
        began_s, before = self._began
        spent_s, done = monotonic() - began_s, len(self.answers) - before
        if spent_s > _TIMED_FOR_S and done:
            left = len(self._tasks) - len(self.answers)
            if (left_s := spent_s / done * left) > _LONG_S:
                self._options.notify(
                    f"At this rate, the other {left:,} variants take {left_s / 3600:,.1f} hours."
                )
                self._began = math.inf, before

    def _tell(self, done: int, steps: int) -> None:
        """With how far this process is in its own task."""
        if progress := self._options.progress:
            done = len(self.answers) * self._steps + done * self._steps // steps
            progress(done, len(self._tasks) * self._steps)

    def _placed(self, task: Task) -> Task:
        checkpoint = self._folder.checkpoint(self._digests[task]) if self._folder else None
        return replace(task, document=task.varied_document(), varied={}, checkpoint=checkpoint)

    def _finish(self, task: Task, answer: Any) -> None:
        if not isinstance(answer, Exception):
            try:
                for file in self._files[task]:
                    file.content()
            except (InputError, RunError) as error:
                answer = error
        if isinstance(answer, Exception) and not self._survives:
            raise answer
        if self._folder and not isinstance(answer, Exception):
            self._folder.keep(self._digests[task], answer)
        self.answers[task] = answer
