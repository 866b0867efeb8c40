"""A street as an environment for reinforcement learning, with Gymnasium's or PettingZoo's API."""

from importlib.util import find_spec

if not (find_spec("gymnasium") and find_spec("pettingzoo")):
    raise ImportError("flexcell.gym needs two more packages. Run: pip install gymnasium pettingzoo")

from flexcell.gym.parallel import ParallelStreetEnv
from flexcell.gym.single import StreetEnv

__all__ = ["ParallelStreetEnv", "StreetEnv"]
