"""Tell a peak that owes itself to the state in which a run starts."""

import numpy as np

from flexcell.inputs import Inputs
from flexcell.times import DAY_S
from flexcell_sims.arrays import Floats, Ints

_NOTABLE = 1.1


class ColdStart:
    """In the first 24 hours, stores have their initial charge, and forecasts know no past."""

    changing = ("_peaks_kw", "_last_s")

    def __init__(self, inputs: Inputs) -> None:
        self._first_day_ends_s = inputs.clock.start_s + DAY_S
        self._peaks_kw = np.zeros((2, 4))
        """In the first day and after it: of import and export, with control and without."""
        self._last_s = inputs.clock.start_s
        self._step_s = inputs.clock.step_s

    def add(self, times_s: Ints, powers_kw: Floats) -> None:
        np.maximum.at(self._peaks_kw, (times_s >= self._first_day_ends_s).astype(int), powers_kw)
        self._last_s = int(times_s.max(initial=self._last_s))

    def warnings(self) -> list[str]:
        """Where the first day has the peak, though control did clearly better with a like one."""
        if self._last_s + self._step_s < self._first_day_ends_s + DAY_S:
            return []
        found = []
        for column, side in enumerate(("import", "export")):
            (first_kw, later_kw), (first_without_kw, later_without_kw) = self._peaks_kw.T[column::2]
            is_higher = first_kw > _NOTABLE * later_kw + 1e-6
            is_alike = _NOTABLE * later_without_kw > first_without_kw
            if (
                is_higher
                and is_alike
                and first_kw * later_without_kw > _NOTABLE * later_kw * first_without_kw
            ):
                found.append(
                    f"The peak {side} of {first_kw:,.2f} kW comes on the first day, from a cold "
                    f"start. Afterwards it is {later_kw:,.2f} kW. "
                    "To leave that out, add warmup: 7d."
                )
        return found
