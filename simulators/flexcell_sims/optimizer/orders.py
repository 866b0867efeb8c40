"""What a planner of the whole grid tells the homes."""

from typing import NamedTuple

import numpy as np

from flexcell_sims.arrays import Bools, Floats
from flexcell_sims.optimizer.limits import Expected
from flexcell_sims.solvers.scenarios import NO_BAND, Band

BATTERY = "battery"


class Orders(NamedTuple):
    """Each array has a row for each home. Curves start at the present step."""

    has_order: Bools
    """Such a home expects no envelopes, since its band takes their place."""
    is_steered: Bools
    """It bears on a limit that binds. The others have an infinite band."""
    band: Band
    plans_kw: dict[str, Floats]
    """By kind of store, the plans that the band was made for."""
    price: Floats
    """Of the binding limits, for a further kWh drawn at each step."""

    @classmethod
    def free(cls, has_order: Bools, steps: int) -> "Orders":
        """While no limit binds."""
        size = len(has_order)
        return cls(has_order, np.zeros(size, np.bool_), NO_BAND, {}, np.zeros((size, steps)))

    def select(self, homes: slice) -> "Orders":
        plans_kw = {kind: kw[homes] for kind, kw in self.plans_kw.items()}
        masks = self.has_order[homes], self.is_steered[homes]
        return Orders(*masks, self.band.select(homes), plans_kw, self.price[homes])

    def reach_beyond(self, steps: int) -> bool:
        return self.price.shape[1] > steps and bool(self.has_order.all())

    def in_place_of(self, expected: Expected, cap_kw: Floats) -> Expected:
        """A home with an order still minds its feed-in cap and its dimming."""
        import_kw, export_kw, dimmed_kw = expected
        has_order = self.has_order[:, None]
        if import_kw is not None:
            import_kw = None if has_order.all() else np.where(has_order, np.inf, import_kw)
        if export_kw is not None:
            export_kw = np.where(has_order, cap_kw[:, None], export_kw)
        return Expected(import_kw, export_kw, dimmed_kw)
