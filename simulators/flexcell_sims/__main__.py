"""Run one simulator in its own process: `python -m flexcell_sims NAME [--remote] HOST:PORT`.

Everything after NAME is mosaik's usual command line for simulators.
`relay HOST:PORT TARGET...` is no simulator, but main's way to those on a swarm.
"""

import asyncio
import os
import sys
import threading

import mosaik_api_v3
from mosaik_api_v3.connection import EndOfRequests

from flexcell_sims import LIFELINE, relay, simulator_class


def _end_with(descriptor: int) -> None:
    while os.read(descriptor, 1024):
        pass
    os._exit(1)


def _watch_standard_input() -> None:
    """Through a copy, since on Windows a read of descriptor 0 blocks the loading of libraries."""
    lifeline, nothing = os.dup(0), os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    threading.Thread(target=_end_with, args=[lifeline], daemon=True).start()


def main() -> int:
    if os.environ.get(LIFELINE):
        _watch_standard_input()
    name = sys.argv.pop(1) if len(sys.argv) > 1 else ""
    if name == "relay" and len(sys.argv) > 1:
        asyncio.run(relay.serve(sys.argv[1], sys.argv[2:]))
        return 0
    try:
        simulator = simulator_class(name)()
    except ModuleNotFoundError as error:
        if not (error.name or "").startswith("flexcell_sims"):
            raise
        print(f'There is no simulator "{name}".\n{__doc__}', file=sys.stderr)
        return 2
    print(f"The simulator {name} is loaded.", file=sys.stderr, flush=True)
    try:
        return mosaik_api_v3.start_simulation(simulator, configure_logging=False)
    except EndOfRequests:
        print("mosaik closed the connection.", file=sys.stderr)
        return 1


if __name__ == "__main__":
    sys.exit(main())
