"""The server's side of one job, which has a process to itself.

They talk in lines of JSON. The job's input ends when the server does, however that dies.
"""

import json
import os
import secrets
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO, Any

from flexcell.serve.folder import Folder
from flexcell.serve.results import close_runs
from flexcell.serve.tasks import Inspection, Queued, Run

ENDED = ("finished", "stopped", "failed")
_LAST_BYTES = 2000


class Job:
    def __init__(
        self,
        folder: Folder,
        task: Queued | Inspection,
        out: Path | None,
        options: Mapping[str, Any],
    ) -> None:
        self.id = secrets.token_hex(6)
        self.state: dict[str, Any] = {"id": self.id, "kind": task.kind, "file": task.file}
        self.state |= {"status": "waiting", "doing": "", "done": 0, "total": 0, "frames": 0}
        self.state |= {"notes": [], "errors": [], "result": None}
        self.state["is_paced"] = isinstance(task, Run) and task.pace_s > 0
        self.views: dict[str, Any] = {}
        """The last `frame` and `live` of a run, and the `answer` of an inspection."""
        self.ended = threading.Event()
        self._folder, self._out = folder, out
        self._request = {
            "task": task.model_dump(mode="json"),
            "out": out and str(out),
            "options": options,
        }
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.RLock()

    def run(self) -> None:
        """Returns when the job has ended."""
        try:
            with TemporaryFile() as log:
                if process := self._start(log):
                    self._follow(process, log)
        except OSError as error:
            self._end("failed", errors=[f"The job cannot be started ({error.strerror})."])
        finally:
            self.ended.set()

    def tell(self, command: str) -> None:
        """`pause`, `resume`, `hurry`, `stop` or `close`. A second `stop` kills."""
        with self._lock:
            status = self.state["status"]
            if status == "waiting" and command in ("stop", "close"):
                self._end("stopped")
            elif not self._process or status in ENDED:
                return
            elif command == "close":
                assert self._process.stdin
                with suppress(OSError):
                    self._process.stdin.close()
            elif command == "stop" and status == "stopping":
                _kill(self._process)
            elif command == "hurry":
                self._send(command)
                self.state = self.state | {"is_paced": False}
            elif status != "stopping":
                self._send(command)
                following = {"pause": "paused", "resume": "running", "stop": "stopping"}
                self.state = self.state | {"status": following[command]}

    def _start(self, log: IO[bytes]) -> subprocess.Popen[bytes] | None:
        with self._lock:
            if self.state["status"] != "waiting":
                return None
            # No file of the folder may pass for a module, here or in a process that this starts.
            paths = os.pathsep.join(p for p in sys.path if p and Path(p) != self._folder.root)
            self._process = subprocess.Popen(
                [sys.executable, "-m", "flexcell.serve.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                cwd=self._folder.root,
                env=os.environ | {"PYTHONSAFEPATH": "1", "PYTHONPATH": paths},
                start_new_session=True,  # What ends the server leaves it the time to finish.
            )
            self.state = self.state | {"status": "running", "doing": "Loading flexcell"}
            self._send(self._request)
            return self._process

    def _send(self, message: Any) -> None:
        assert self._process
        assert self._process.stdin
        with suppress(OSError, ValueError):  # Its end is noticed where its output is read.
            self._process.stdin.write(json.dumps(message).encode() + b"\n")
            self._process.stdin.flush()

    def _follow(self, process: subprocess.Popen[bytes], log: IO[bytes]) -> None:
        assert process.stdout
        ending = None
        for line in process.stdout:
            if line.endswith(b"\n"):
                message = json.loads(line)
                ending = message.pop("end", ending)
                self.views = self.views | message.pop("views", {})
                with self._lock:
                    self.state = self.state | message
        with suppress(subprocess.TimeoutExpired):
            process.wait(5)
        _kill(process)
        self.tell("close")
        process.stdout.close()
        self._end(**(ending or self._after_crash(process.wait(), log)))
        process.wait()

    def _after_crash(self, code: int, log: IO[bytes]) -> dict[str, Any]:
        log.seek(max(log.seek(0, os.SEEK_END) - _LAST_BYTES, 0))
        output = log.read().decode(errors="replace").strip().splitlines()[-1:]
        cause = ", perhaps for lack of memory" if code < 0 else ""
        error = f"The job's process ended with status {code}{cause}."
        is_stopped = self.state["status"] == "stopping"
        runs = close_runs(self._out, None if is_stopped else error) if self._out else []
        return {
            "status": "stopped" if is_stopped else "failed",
            "errors": [] if is_stopped else [error, *output],
            "result": str(runs[-1]) if runs else None,
        }

    def _end(self, status: str, errors: list[str] | None = None, result: str | None = None) -> None:
        with self._lock:
            self.state = self.state | {
                "status": status,
                "doing": "",
                "errors": [self._folder.shortened(line) for line in errors or ()],
                "result": result and self._folder.name(Path(result)),
            }


def _kill(process: subprocess.Popen[bytes]) -> None:
    """With the processes that it has started."""
    with suppress(OSError):
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)
