"""The one point through which mosaik reaches each simulator, so a failure gets its name.

Left alone, mosaik only logs a remote simulator's error and returns as if the run had ended.
"""

import asyncio
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any, TypeVar

from mosaik.exceptions import ConnectionClosedError
from mosaik.proxies import BaseProxy
from mosaik.simmanager import MosaikRemote
from mosaik.starters import Starter
from mosaik_api_v3 import Meta
from mosaik_api_v3.connection import RemoteException

from flexcell.errors import RunError

T = TypeVar("T")
Connect = Callable[[str, MosaikRemote], Awaitable[BaseProxy]]

_GRACE_S = 2.0


class NamingStarter(Starter):
    api_version = None

    def __init__(self, connect: Connect) -> None:
        self._connect = connect

    async def start(
        self, sim_id: str, mosaik_remote: MosaikRemote, mosaik_config: Any
    ) -> BaseProxy:
        return _NamingProxy(sim_id, await _named(sim_id, self._connect(sim_id, mosaik_remote)))

    @classmethod
    def from_starter_config(cls, starter_config: Any) -> None:
        return None


class _NamingProxy(BaseProxy):
    def __init__(self, name: str, proxy: BaseProxy) -> None:
        self._name = name
        self._proxy = proxy

    @property
    def meta(self) -> Meta:
        return self._proxy.meta

    async def init(self, sid: str, **params: Any) -> list[int]:
        return await _named(self._name, self._proxy.init(sid, **params))

    async def send(self, request: Any) -> Any:
        return await _named(self._name, self._proxy.send(request))

    async def stop(self) -> None:
        with suppress(Exception):  # It may be dead already, and the launcher ends it if not.
            await asyncio.wait_for(self._proxy.stop(), _GRACE_S)


async def _named(name: str, call: Awaitable[T]) -> T:
    try:
        return await call
    except RunError:
        raise
    except (ConnectionClosedError, ConnectionError) as error:
        await asyncio.sleep(_GRACE_S)  # The launcher is about to say how it died, which says more.
        raise RunError(f'The simulator "{name}" closed its connection.') from error
    except RemoteException as error:
        error.add_note("".join(error.further_args))
        raise _failed(name, error.remote_type, error.remote_msg) from error
    except Exception as error:
        raise _failed(name, type(error).__name__, str(error)) from error


def _failed(name: str, kind: str, message: str) -> RunError:
    return RunError(f'The simulator "{name}" failed with {kind}: {message}')
