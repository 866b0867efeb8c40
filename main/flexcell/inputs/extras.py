"""Libraries that only some scenarios need."""

import importlib
from typing import Any

from flexcell.errors import KeyProblemError


def extra(name: str, key: str) -> Any:
    """The module `name`, which a scenario's `key` needs."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise KeyProblemError((key,), f"needs {name}. Run: pip install {name}") from None
