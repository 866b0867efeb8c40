"""The two ways to shave peaks: a compiled kernel, and Pyomo programs on CBC or HiGHS.

Both load large libraries, so their users import them on use.
"""

import shutil
from importlib.util import find_spec
from typing import Literal, get_args

SolverName = Literal["exact", "cbc", "highs"]
DEFAULT_TIME_LIMIT_S = 30.0


class SolverError(Exception):
    """A solver is missing or gave no schedule. The message ends with the remedy."""


def cbc_path() -> str:
    """The CBC on the PATH, or else that of the cbcbox package."""
    if path := shutil.which("cbc"):
        return path
    if find_spec("cbcbox"):
        import cbcbox

        return str(cbcbox.cbc_bin_path())
    raise SolverError(
        'CBC is not installed. Install Debian\'s coinor-cbc, run "pip install cbcbox", '
        "or use the solver exact or highs."
    )


def require(name: SolverName) -> None:
    """Raise `SolverError` unless this solver can run here."""
    if name not in get_args(SolverName):
        raise SolverError(f'There is no solver "{name}". Use exact, cbc or highs.')
    if name == "cbc":
        cbc_path()
    if name == "highs" and not find_spec("highspy"):
        raise SolverError(
            'HiGHS is not installed. Run "pip install highspy", or use the solver exact.'
        )
