"""A street as an environment for reinforcement learning, with Gymnasium's or PettingZoo's API."""

from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if not find_spec("gymnasium"):
    raise ImportError("flexcell.gym needs one more package. Run: pip install gymnasium")

from flexcell.gym.single import StreetEnv

if TYPE_CHECKING:
    from flexcell.gym.parallel import ParallelStreetEnv

__all__ = ["ParallelStreetEnv", "StreetEnv"]


def __getattr__(name: str) -> Any:
    if name != "ParallelStreetEnv":
        raise AttributeError(f"module 'flexcell.gym' has no attribute {name!r}")
    if not find_spec("pettingzoo"):
        raise ImportError(f"{name} needs one more package. Run: pip install pettingzoo")
    from flexcell.gym.parallel import ParallelStreetEnv

    return ParallelStreetEnv
