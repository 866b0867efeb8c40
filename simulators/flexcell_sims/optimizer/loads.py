"""The cars and heat pumps of an optimizer's homes, from their flexibility to their set points."""

from collections.abc import Mapping

import numpy as np

from flexcell_sims.arrays import Floats
from flexcell_sims.flexible import Flexibility
from flexcell_sims.optimizer.orders import BATTERY, Orders
from flexcell_sims.solvers.shifting import LoadPlans, Metered
from flexcell_sims.solvers.stores import Offered


class Loads:
    """The optimizer has `size` homes, from the position `first_home` among all."""

    changing = ("plans",)

    def __init__(self, first_home: int, size: int, step_h: float) -> None:
        self._first, self._size, self._step_h = first_home, size, step_h
        self._flexibility: dict[str, Flexibility] = {}
        self.metered: dict[str, Metered] = {}
        """By kind, with the homes as their meters."""
        self.plans = LoadPlans(step_h)

    def receive(self, flexibility: Mapping[str, Flexibility]) -> None:
        """This step's by kind, which may hold other optimizers' homes too."""
        for kind, of_all in flexibility.items():
            self._flexibility[kind] = loads = of_all.of_homes(self._first, self._size)
            if loads.stores and len(loads.homes):
                self.metered[kind] = Metered(loads.homes, loads.stores)

    def end_as_ordered(self, orders: Orders, steps: int) -> None:
        for kind, (homes, stores) in self.metered.items():
            ordered_kw = orders.plans_kw[kind][homes, :steps]
            self.metered[kind] = Metered(homes, stores.ending_as(ordered_kw, self._step_h))

    def adopt(self, orders: Orders, net_kw: Floats, with_batteries: bool) -> None:
        """Put the orders' plans in the place of the steered homes' own, also in `net_kw`.

        A battery that allows for errors will not keep to its plan, so loads cannot count on that.
        """
        for kind, whole_kw in orders.plans_kw.items():
            ordered_kw = whole_kw[:, : net_kw.shape[1]]
            if kind == BATTERY and with_batteries:
                net_kw += ordered_kw * orders.is_steered[:, None]
            elif kind in self.metered:
                homes, plan_kw = self.metered[kind].meters, self.plans.power_kw[kind]
                change_kw = (ordered_kw[homes] - plan_kw) * orders.is_steered[homes, None]
                plan_kw += change_kw
                net_kw[homes] += change_kw

    def planned_kw(self, load_kw: Floats) -> tuple[dict[str, Floats], Floats]:
        """The set points that the plans start with, and `load_kw` with the plans added."""
        plans_kw = self.plans.power_kw
        setpoints_kw = self.setpoints_kw({kind: kw[:, 0] for kind, kw in plans_kw.items()})
        load_kw = load_kw.copy()
        for kind, plan_kw in plans_kw.items():
            load_kw[self.metered[kind].meters, 1:] += plan_kw[:, 1:]
        load_kw[:, 0] += sum(setpoints_kw.values())
        return setpoints_kw, load_kw

    def setpoints_kw(self, asked_kw: Mapping[str, Floats]) -> dict[str, Floats]:
        """For each home, what its loads can do of what is asked. Unasked, they do as they want."""
        found = {}
        for kind, loads in self._flexibility.items():
            power_kw = np.maximum(asked_kw.get(kind, loads.wanted_kw), loads.lowest_kw)
            found[f"{kind}_setpoint_kw"] = of_homes = np.zeros(self._size)
            of_homes[loads.homes] = np.minimum(power_kw, loads.highest_kw)
        return found

    def of_homes_kw(self, plans_kw: Mapping[str, Floats], steps: int) -> dict[str, Floats]:
        """From a row for each load to a row for each home."""
        found = {kind: np.zeros((self._size, steps)) for kind in self._flexibility}
        for kind, plan_kw in plans_kw.items():
            found[kind][self.metered[kind].meters] = plan_kw
        return found

    def idle_kw(self) -> dict[str, Floats]:
        """The set points until a request comes within the same step."""
        return {f"{kind}_setpoint_kw": np.zeros(self._size) for kind in self._flexibility}

    def offered(self, setpoints_kw: Mapping[str, Floats]) -> dict[str, Offered]:
        """By kind, the stores for a coordinator, and their power until its request comes."""
        found = {}
        for kind, (homes, stores) in self.metered.items():
            now_kw, loads = setpoints_kw[f"{kind}_setpoint_kw"][homes], self._flexibility[kind]
            found[kind] = Offered(stores, now_kw, loads.wanted_kw)
        return found
