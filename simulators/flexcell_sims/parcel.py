"""A strategy that is an object, on its way to another process."""

import base64
import os
import sys
import sysconfig
from threading import RLock
from typing import Any

_PYTHON = "{}.{}".format(*sys.version_info)
_STANDARD_LIBRARY = sysconfig.get_path("stdlib") + os.sep
_REGISTRY = RLock()
"""cloudpickle has one list of modules for all threads."""


def packed(strategy: Any) -> str:
    """As text, with the code of all that is not installed, such as a notebook's functions."""
    import cloudpickle

    with _REGISTRY:
        registered = cloudpickle.list_registry_pickle_by_value()
        own = [m for n, m in list(sys.modules.items()) if n not in registered and _is_own(n, m)]
        for module in own:
            cloudpickle.register_pickle_by_value(module)
        try:
            return f"{_PYTHON} {base64.b64encode(cloudpickle.dumps(strategy)).decode()}"
        finally:
            for module in own:
                cloudpickle.unregister_pickle_by_value(module)


def unpacked(text: str) -> Any:
    import cloudpickle

    python, _, data = text.partition(" ")
    if python != _PYTHON:
        raise ImportError(f"it comes from Python {python}, and this is {_PYTHON}")
    return cloudpickle.loads(base64.b64decode(data))


def _is_own(name: str, module: Any) -> bool:
    about = getattr(module, "__dict__", {})
    file = str(about.get("__file__"))
    return (
        about.get("__name__") == name
        and file.endswith(".py")
        and name.partition(".")[0] not in ("flexcell", "flexcell_sims")
        and not {"site-packages", "dist-packages"} & {*file.split(os.sep)}  # noqa: PTH206
        and not file.startswith(_STANDARD_LIBRARY)
    )
