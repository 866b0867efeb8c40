"""Wait until a run's dashboard has something to show.

Grafana fills its selectors once, so a click before the first points would leave it empty.
"""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http.client import HTTPException
from time import monotonic

from flexcell.wiring.collector import Influx

HEALTH_URL = "FLEXCELL_GRAFANA_HEALTH"
"""The variable that says where main finds Grafana's health, which need not be the link's host."""
GRAFANA_PATIENCE_S = 30.0

_LOOK_EVERY_S, _LAST_LOOK_S = 0.25, 4.0


@contextmanager
def when_ready(influx: Influx, tell: Callable[[str], None]) -> Iterator[None]:
    """Call `tell` once if the points arrive, with a note if Grafana has not answered in time."""
    ended, has_points, told = threading.Event(), threading.Event(), threading.Lock()

    def tell_once(grafana_is_up: bool) -> None:
        if has_points.is_set() and told.acquire(blocking=False):
            tell("" if grafana_is_up else "Grafana does not answer yet. ")

    def watch() -> None:
        give_up_at = monotonic() + GRAFANA_PATIENCE_S
        while not _has_points(influx, is_last_look := ended.is_set()):
            if is_last_look:
                return
            ended.wait(_LOOK_EVERY_S)
        has_points.set()
        while not (is_up := _grafana_answers()):
            if monotonic() > give_up_at or ended.wait(_LOOK_EVERY_S):
                break
        tell_once(is_up)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        watcher.join(_LAST_LOOK_S)
        tell_once(False)  # The watcher may be stuck on looking up Grafana's name.


def _has_points(influx: Influx, is_last_look: bool) -> bool:
    """A step's progress is the last of its points."""
    from flexcell_sims.collector.database import Database, DatabaseError

    with Database(influx.url, influx.bucket) as database:
        try:
            return database.holds("progress", influx.run)
        except DatabaseError:
            if not is_last_look:
                return False
        try:
            database.probe()  # A token may allow writing only.
        except DatabaseError:
            return False
        return True


def _grafana_answers() -> bool:
    if not (url := os.environ.get(HEALTH_URL)):
        return True
    from urllib.request import ProxyHandler, build_opener

    try:
        with build_opener(ProxyHandler({})).open(url, timeout=2):
            return True
    except (OSError, ValueError, HTTPException):
        return False
