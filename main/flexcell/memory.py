"""How much memory this process can get."""

import math
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

SMALL_BYTES = 100e6
"""A job that needs less is not worth a look at the system."""


class Room(NamedTuple):
    bytes: float
    limited_by: str


def shortage(needed_bytes: float) -> str:
    """Empty if so much may fit. Otherwise it continues a sentence, with both figures."""
    if needed_bytes < SMALL_BYTES:
        return ""
    room = min([shared_room(), *_process_limits()])
    if needed_bytes <= room.bytes:
        return ""
    left = size_text(room.bytes)
    return f"{size_text(needed_bytes)} of memory, and {room.limited_by} leaves {left}"


def shared_room() -> Room:
    """What this process and its workers have together, with what it holds already."""
    import psutil

    memory, swap = psutil.virtual_memory(), 0
    with suppress(OSError, RuntimeError):  # Windows may have these counters turned off.
        swap = psutil.swap_memory().free
    # macOS makes room by compressing, so what it calls available says little.
    held = psutil.Process().memory_info().rss
    free = memory.total if sys.platform == "darwin" else memory.available + held
    return min(
        Room(free + swap, "this machine"), Room(group_limit() + swap, "the container's limit")
    )


def group_limit(root: Path = Path("/")) -> float:
    """The lowest limit of Linux's control groups, version 1 or 2, from this process's upwards."""
    limits, groups = [math.inf], []
    with suppress(OSError):
        groups = (root / "proc/self/cgroup").read_text().splitlines()
    for _, controllers, group in (line.split(":", 2) for line in groups):
        if not controllers or "memory" in controllers.split(","):
            name, own = "memory.limit_in_bytes" if controllers else "memory.max", Path(group[1:])
            for folder in (own, *own.parents):
                with suppress(OSError, ValueError):  # Without a limit it holds "max".
                    file = root / "sys/fs/cgroup" / controllers / folder / name
                    limits.append(int(file.read_text()))
    return min(limits)


def size_text(size_bytes: float) -> str:
    return f"{size_bytes / 1e9:,.1f} GB" if size_bytes >= 1e9 else f"{size_bytes / 1e6:,.0f} MB"


def _process_limits() -> Iterator[Room]:
    if sys.platform == "linux":  # macOS does not enforce them.
        import resource

        import psutil

        used = psutil.Process().memory_info()
        for kind, flag, idle in (
            (resource.RLIMIT_AS, "-v", used.vms - used.rss),
            (resource.RLIMIT_DATA, "-d", 0),
        ):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield Room(max(limit - idle, 0), f"the limit of ulimit {flag}")
