"""The one point through which mosaik reaches each simulator, so a failure gets its name.

Left alone, mosaik only logs a remote simulator's error and returns as if the run had ended.
"""

import asyncio
from collections.abc import Awaitable
from contextlib import suppress
from typing import Any, TypeVar

from mosaik.exceptions import ConnectionClosedError
from mosaik.proxies import BaseProxy
from mosaik.simmanager import MosaikRemote
from mosaik.starters import Starter
from mosaik_api_v3 import Meta
from mosaik_api_v3.connection import RemoteException

from flexcell.errors import KeyProblemError, RunError, simulator_failure
from flexcell.launch.guest_outputs import GuestOutputs
from flexcell.launch.host import Host
from flexcell.launch.watch import Watch

T = TypeVar("T")

_GRACE_S = 2.0
_LAST_WORDS_S = 5.0


class NamingStarter(Starter):
    api_version = None

    def __init__(self, host: Host, watch: Watch, outputs: GuestOutputs) -> None:
        self._outputs = outputs
        self._host = host
        self._watch = watch

    async def start(
        self, sim_id: str, mosaik_remote: MosaikRemote, mosaik_config: Any
    ) -> BaseProxy:
        proxy = await _named(self._watch, sim_id, "connect", self._host.connect(mosaik_remote))
        return _NamingProxy(self._watch, sim_id, proxy, self._outputs)

    @classmethod
    def from_starter_config(cls, starter_config: Any) -> None:
        return None


class _NamingProxy(BaseProxy):
    def __init__(self, watch: Watch, name: str, proxy: BaseProxy, outputs: GuestOutputs) -> None:
        self._outputs = outputs
        self._watch = watch
        self._name = name
        self._proxy = proxy

    @property
    def meta(self) -> Meta:
        return self._proxy.meta

    async def init(self, sid: str, **params: Any) -> list[int]:
        return await _named(self._watch, self._name, "init", self._proxy.init(sid, **params))

    async def send(self, request: Any) -> Any:
        answer = await _named(self._watch, self._name, request[0], self._proxy.send(request))
        self._outputs.check(self._name, request, answer)
        return answer

    async def stop(self) -> None:
        with suppress(Exception):  # It may be dead already, and its host ends it if not.
            await asyncio.wait_for(self._proxy.stop(), _GRACE_S)


async def _named(watch: Watch, name: str, method: str, call: Awaitable[T]) -> T:
    try:
        with watch.waiting_for(name, method):
            return await call
    except (RunError, KeyProblemError):
        raise
    except (ConnectionClosedError, ConnectionError) as error:
        await asyncio.sleep(
            _LAST_WORDS_S
        )  # The watch is about to say how it died, which says more.
        raise watch.failure(name, "closed its connection") from error
    except RemoteException as error:
        error.add_note("".join(error.further_args))
        raise simulator_failure(name, f"{error.remote_type}: {error.remote_msg}") from error
    except (Exception, SystemExit) as error:
        raise simulator_failure(name, error) from error
