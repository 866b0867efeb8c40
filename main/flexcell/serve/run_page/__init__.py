"""`flexcell run --page`: a page that pauses, resumes and stops that one run."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from time import monotonic
from typing import Any

from flexcell.errors import InputError
from flexcell.results import Progress
from flexcell.serve import LOOPBACK
from flexcell.serve.listening import listening
from flexcell.serve.run_control import RunControl

_DONE = {"pause": "Paused", "resume": "Resumed", "stop": "Stopped"}
_LAST_LOOK_S = 1.5
"""How long a run that has ended waits for an open page to learn of it."""


class RunPage(RunControl):
    """A run whose server is a thread beside it."""

    def __init__(self, port: int, token: str, callbacks: dict[str, Any]) -> None:
        super().__init__()
        self.port, self._token = port, token
        self._progress: Progress | None = callbacks["progress"]
        self._notify: Callable[[str], None] = callbacks["notify"]
        self._waiting: Callable[[str], None] = callbacks["waiting"]
        self._state: dict[str, Any] = {"doing": "", "done": 0, "total": 0}
        self._ending: dict[str, Any] = {}
        self._is_holding, self._looked_at = False, -_LAST_LOOK_S
        self._has_seen_end = threading.Event()

    def open(self, run_id: str, folder: Path, dashboard: str | None) -> None:
        self._state |= {"run": run_id, "folder": str(folder), "dashboard": dashboard}
        self._notify(f"Pause or stop it at http://{LOOPBACK}:{self.port}/?token={self._token}")

    def progress(self, done: int, total: int) -> None:
        self._state |= {"doing": "", "done": done, "total": total}
        if self._progress:
            self._progress(done, total)
        if done == total:
            self.ignore_stops()
        elif self.is_paused or self._is_stopped:
            self._is_holding = True
            self.wait()
            self._is_holding = False

    def waiting(self, text: str) -> None:
        self._state["doing"] = text
        self._waiting(text)

    def tell(self, command: str) -> None:
        """`pause`, `resume` or `stop`. After the last step, none has an effect."""
        if not self._may_interrupt or self._is_stopped:
            return
        self._notify(f"{_DONE[command]} from the run's page.")
        if command == "stop":
            self._is_stopped = True
            threading.Thread(target=self._stop, daemon=True).start()
        else:
            self.is_paused = command == "pause"

    def state(self) -> dict[str, Any]:
        status, ending = "running", self._ending
        if self._is_stopped:
            status = "stopping"
        elif not self._may_interrupt:
            status = "finishing"
        elif self.is_paused:
            status = "paused" if self._is_holding else "pausing"
        self._looked_at = monotonic()
        if ending:
            self._has_seen_end.set()
        return self._state | {"status": status, "errors": []} | ending

    def end(self, error: BaseException | None) -> None:
        self.ignore_stops()
        self._ending = {"status": "stopped" if error else "finished", "doing": ""}
        if isinstance(error, Exception):
            self._ending |= {"status": "failed", "errors": [str(error)]}
        if monotonic() - self._looked_at < _LAST_LOOK_S:
            self._has_seen_end.wait(_LAST_LOOK_S)


@contextmanager
def run_page(where: str | None, callbacks: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Around a run. It gives the keywords that take the place of the run's `callbacks`."""
    if where is None:
        yield callbacks
        return
    address, _, number = where.rpartition(":")
    if not (number.isascii() and number.isdecimal() and len(number) < 6 and int(number) < 2**16):
        raise InputError(f'--page: is "{where}". Give a port up to 65535, such as 8766.')
    from flexcell.serve.guard import Keys
    from flexcell.serve.run_page.server import serving

    with listening(address or LOOPBACK, int(number), "--page") as listener:
        keys, port = Keys(), listener.getsockname()[1]
        page = RunPage(port, keys.token, callbacks)
        with serving(listener, keys, page.state, page.tell):
            try:
                yield callbacks | {"progress": page.progress, "waiting": page.waiting, "page": page}
            except BaseException as error:
                page.end(error)
                raise
            page.end(None)
