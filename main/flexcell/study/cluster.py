"""Have a study's tasks answered on a Dask cluster, which reruns those of a worker that it loses."""

import logging
import secrets
import threading
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from flexcell.errors import InputError, RunError
from flexcell.results.folder import SUMMARY, RunFolder
from flexcell.study.parcel import File, Parcel, answer_elsewhere
from flexcell.study.pool import DIED

CONNECT_S = 10


class Cluster:
    """Connected until `stack` is closed."""

    def __init__(self, address: str, stack: ExitStack) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('A cluster needs Dask. Run: pip install "dask[distributed]"') from None
        # Each fault gets a line of flexcell's own, in place of Dask's tracebacks.
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        try:
            self._client = Client(address or "?", timeout=CONNECT_S, set_as_default=False)
        except Exception as error:  # Dask has many kinds for an address that it cannot use.
            raise InputError(
                f"--cluster {address}: cannot be reached ({error}). "
                'Give the address that "dask scheduler" prints, such as tcp://HOST:8786.'
            ) from None
        stack.callback(self._close)
        self._uploads: dict[File, Any] = {}
        self._lock = threading.Lock()

    def threads(self) -> int:
        try:
            return sum(self._client.nthreads().values())
        except Exception as error:
            raise RunError("The connection to the scheduler is lost.") from error

    def answer(self, work: bytes, parcel: Parcel) -> Any:
        """Or the error. Raises `RunError` if the cluster is lost."""
        from distributed import KilledWorker

        try:
            # Files go as tasks, which the scheduler can redo. Scattered data dies with its worker.
            with self._lock:
                uploads = self._uploads = {
                    file: self._uploads.get(file) or self._submit(bytes, file.content())
                    for file in parcel.files
                }
            future = self._submit(answer_elsewhere, work, parcel, list(uploads.values()))
            answer, files = future.result()
        except (InputError, RunError) as error:  # A file has changed since the start.
            return error
        except KilledWorker:
            return RunError(DIED)
        except Exception as error:
            self.threads()
            remedy = "Install the same Python and flexcell on the scheduler and on all workers."
            return RunError(f"Dask could not run it ({error}). {remedy}")
        if parcel.task.folder and not isinstance(answer, Exception):
            _write(parcel.task.folder, files)
        return answer

    def _close(self) -> None:
        with suppress(TimeoutError):
            self._client.close(timeout=1)

    def _submit(self, *call: Any) -> Any:
        return self._client.submit(*call, key=f"flexcell-{secrets.token_hex(16)}")


def _write(folder: Path, files: dict[str, bytes]) -> None:
    RunFolder(folder).rewind({})
    for name in sorted(files, key=SUMMARY.__eq__):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(files[name])
