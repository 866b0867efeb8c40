"""Which homes of a stored run belong to its community."""

import numpy as np

from flexcell.results.stored import StoredRun
from flexcell_sims.arrays import Bools


def is_member(result: StoredRun) -> Bools:
    """For each home. Without a community, none is."""
    names = () if result.members is None else result.members.home
    return np.asarray(result.ratings.home.isin(names))
