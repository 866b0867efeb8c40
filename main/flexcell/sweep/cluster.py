"""Have parcels run on a Dask cluster, which reruns those of a worker that it loses."""

import logging
import secrets
import sys
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from flexcell.errors import InputError, RunError
from flexcell.sweep.parcel import File, Outcome, Packer, content_of
from flexcell.sweep.variants import Variant
from flexcell.sweep.worker import run_parcel

CONNECT_S = 10

_POLL_S = 2


@contextmanager
def connected(scheduler: str | None, workers: int | None, variants: int) -> Iterator[Any]:
    """A client of that scheduler, or of a cluster on this machine."""
    try:
        from dask.system import CPU_COUNT
        from distributed import Client, LocalCluster
    except ImportError:
        raise InputError('A sweep needs Dask. Run: pip install "dask[distributed]"') from None
    if scheduler is not None and workers:
        raise InputError("--workers: is for a cluster on this machine. Drop it or --scheduler.")
    with ExitStack() as stack:
        # Each fault gets a line of flexcell's own, in place of Dask's tracebacks.
        for logger in map(logging.getLogger, ("distributed", "distributed.client")):
            stack.callback(logger.setLevel, logger.level)
            logger.setLevel(logging.CRITICAL + 1)
        if scheduler is None:
            stack.enter_context(_hiding_script())
            cluster = LocalCluster(
                n_workers=min(workers or CPU_COUNT, variants),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",  # None would still serve on port 8787.
                scheduler_kwargs={"dashboard": False},
                memory_limit=0,  # An even share of the memory would stop one large variant.
                silence_logs=logging.CRITICAL + 1,
            )
            scheduler = stack.enter_context(cluster).scheduler_address
        try:
            client = Client(scheduler or "?", timeout=CONNECT_S, set_as_default=False)
        except Exception as error:  # Dask has many kinds for an address that it cannot use.
            raise InputError(
                f"--scheduler {scheduler}: cannot be reached ({error}). "
                'Give the address that "dask scheduler" prints, such as tcp://HOST:8786.'
            ) from None
        stack.callback(client.close)
        yield client


@contextmanager
def _hiding_script() -> Iterator[None]:
    """A new worker would first run the user's script again, and with it the sweep."""
    names = vars(sys.modules["__main__"])
    hidden: dict[str, Any] = {
        name: names[name] for name in ("__file__", "__spec__") if name in names
    }
    names.update(dict.fromkeys(hidden))
    try:
        yield
    finally:
        names.update(hidden)


def outcomes_of(
    client: Any, packer: Packer, variants: Iterable[Variant], notify: Callable[[str], None]
) -> Iterator[tuple[Variant, str, Outcome]]:
    """Each with its parcel's digest, as they come.

    A variant is sent only when a thread is free. Dask blames a worker's death on all that it has
    been given, so one that kills workers would take those queued behind it along.
    """
    from distributed import wait

    waiting = iter(variants)
    sent: dict[Any, tuple[Variant, str]] = {}
    uploads: dict[File, Any] = {}
    threads = None
    while True:
        before, threads = threads, _threads(client)
        if not threads and before != 0:
            notify("The scheduler has no worker. The sweep waits for one, and Ctrl-C ends it.")
        while len(sent) < max(threads, 1) and (variant := next(waiting, None)):
            try:
                parcel = packer.pack(variant)
                uploads = {f: uploads.get(f) or _upload(client, f) for f in parcel.files}
            except (InputError, RunError) as error:  # A file has changed since the start.
                yield variant, "", Outcome.of(error)
                continue
            future = client.submit(run_parcel, parcel, list(uploads.values()), key=_key("variant"))
            sent[future] = variant, parcel.digest
        if not sent:
            return
        with suppress(TimeoutError, CancelledError), client.as_current():
            wait(list(sent), _POLL_S, "FIRST_COMPLETED")
        for future in [future for future in sent if future.done()]:
            if outcome := _outcome(client, future):
                yield *sent.pop(future), outcome


def _upload(client: Any, file: File) -> Any:
    """As a task, which the scheduler can redo. Scattered data is lost with its worker."""
    return client.submit(bytes, content_of(file), key=_key("file"))


def _key(kind: str) -> str:
    return f"{kind}-{secrets.token_hex(16)}"


def _threads(client: Any) -> int:
    try:
        return sum(client.nthreads().values())
    except Exception as error:
        raise RunError("The connection to the scheduler is lost.") from error


def _outcome(client: Any, future: Any) -> Outcome | None:
    """None if it was lost with its worker just now, and so is run again."""
    from distributed import KilledWorker

    try:
        outcome: Outcome = future.result(_POLL_S)
    except TimeoutError:
        return None
    except KilledWorker:
        problem = "Each worker that tried it died. Run it alone, and watch its memory."
        return Outcome("failed", problem)
    except Exception as error:
        _threads(client)
        remedy = "Install the same Python and flexcell on the scheduler and on all workers."
        return Outcome("failed", f"Dask could not run it ({error}). {remedy}")
    return outcome
