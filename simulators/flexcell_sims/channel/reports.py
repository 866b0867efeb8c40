"""The homes' reports, as whoever steers them has them."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims import devices
from flexcell_sims.adapter import Entity, Inputs
from flexcell_sims.arrays import Bools, Floats, Ints
from flexcell_sims.channel import estimates
from flexcell_sims.channel.model import NEVER, UP, Channel, Mailbox
from flexcell_sims.devices import LOAD_KEYS
from flexcell_sims.ess.model import WITH_LOSSES, Battery
from flexcell_sims.flexible import Flexibility
from flexcell_sims.solvers.prices import steps_per_day
from flexcell_sims.solvers.stores import Stores

_OFFERS = {f"{kind}_flexibility": kind for kind in LOAD_KEYS}
_ORDERED = tuple(f"ordered_{kind}_kw" for kind in ("battery", *LOAD_KEYS))
_FORECASTS = ("load_forecast_kw", "pv_forecast_kw")
_HEADROOM = dict(zip(_FORECASTS, (0.3, 0.1), strict=True))
"""Surprises that a late planner cannot answer grow with the load, and with the PV that it counts
on. It keeps these shares of both free, which moves flexible load to the quiet hours."""
_UNKNOWN = {
    "indoor_c": np.nan,
    "bus_vm_pu": 1.0,
    "import_limit_kw": np.inf,
    "export_limit_kw": np.inf,
    "dimming_limit_kw": np.inf,
}
"""What stands for a value until its home's first report, where that is not 0."""
_VALUES = (*devices.DEMANDS, "soc_kwh", *_UNKNOWN)
REPORTED = (*_VALUES, *_FORECASTS, *_OFFERS)


class Reports(Entity):
    """Each input comes out under its own name, as in each home's newest report that has arrived.

    A home reports the input `bus_vm_pu` at its position in `buses`.
    """

    params: ClassVar[tuple[str, ...]] = ("channel", "buses")
    attrs: ClassVar[tuple[str, ...]] = (*REPORTED, "age_h")
    changing: ClassVar[tuple[str, ...]] = ("_mailbox",)

    def setup(self, channel: Mapping[str, Any], buses: ArrayLike = ()) -> None:
        self._mailbox = Mailbox(Channel(**channel), UP)
        self._buses = np.array(buses, np.int64, ndmin=1)

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        return self._exchange(tick, inputs)[0]

    def _exchange(self, tick: int, inputs: Inputs) -> tuple[dict[str, Any], dict[str, Flexibility]]:
        """What is known, and the flexibility that was sent in this step."""
        sent = inputs.several(name for name in _VALUES if name != "bus_vm_pu")
        if len(self._buses):
            sent["bus_vm_pu"] = inputs.flat("bus_vm_pu")[self._buses]
        sent |= {name: own.whole() for name in _FORECASTS if (own := inputs.shared(name))}
        offers = {n: Flexibility.received(own) for n in _OFFERS if (own := inputs.single(n))}
        for name, offer in offers.items():
            sent[name] = _packed(offer)
        homes_of = {name: offer.homes for name, offer in offers.items()}
        known: dict[str, Any] = self._mailbox.exchange(tick, sent, homes_of)
        is_heard = self._mailbox.age < NEVER
        for name in known.keys() & _UNKNOWN:
            known[name] = np.where(is_heard, known[name], _UNKNOWN[name])
        for name, homes in homes_of.items():
            known[name] = _unpacked(known[name], homes, is_heard[homes])
        known["age_h"] = np.where(is_heard, self._mailbox.age * self.step_h, np.inf)
        return known, offers


class Estimates(Reports):
    """For a planner: the reports, carried forward to the step that is `ahead_steps` from now.

    The inputs `ordered_*_kw` are the first powers of its orders in the step before. The
    output `demand_kw` is the forecast of the load less that of the PV, and `headroom_kw` is
    what a coordinator should add to their sum.
    """

    params = (*WITH_LOSSES, "channel", "ahead_steps", "horizon_steps")
    attrs = (*Reports.attrs, *_ORDERED, "demand_kw", "headroom_kw")
    changing = ("_mailbox", "_ordered_kw")

    def setup(self, ahead_steps: int, horizon_steps: int, **params: Any) -> None:  # type: ignore[override]
        self._battery, self._ahead = Battery.taken_from(params, self.size), ahead_steps
        super().setup(**params)
        self._ordered_kw = np.zeros((len(_ORDERED), self.size, horizon_steps))
        """For the battery and then each kind of load, with the latest step first."""

    def step(self, tick: int, inputs: Inputs) -> dict[str, Any]:
        (known, offers), step_h = self._exchange(tick, inputs), self.step_h
        latest_kw = np.array([inputs.values(name, 0.0) for name in _ORDERED])[:, :, None]
        self._ordered_kw = ordered_kw = np.concatenate([latest_kw, self._ordered_kw[..., :-1]], 2)
        age = self._mailbox.age
        steps = np.where(age < NEVER, age + self._ahead, 0)
        for name in _FORECASTS:
            known[name] = estimates.later_forecast_kw(known[name], steps, steps_per_day(step_h))
        known["demand_kw"] = known["load_forecast_kw"] - known["pv_forecast_kw"]
        uncertain_kw = sum(share * abs(known[name]) for name, share in _HEADROOM.items())
        known["headroom_kw"] = np.sum(uncertain_kw * (steps > 0)[:, None], axis=0)
        soc = self._battery, known["soc_kwh"], steps, ordered_kw[0], step_h
        known["soc_kwh"] = estimates.later_soc_kwh(*soc)
        for name, offer in offers.items():
            homes, row = offer.homes, 1 + LOAD_KEYS.index(_OFFERS[name])
            given = known[name], steps[homes], ordered_kw[row, homes], step_h
            is_old = age[homes].any()  # Otherwise this step's reports have all arrived.
            known[name] = _like(offer, estimates.later_flexibility(*given)) if is_old else offer
        return known


def _packed(offer: Flexibility) -> Floats:
    """By device, by its three powers and then its stores' tables, and by step."""
    tables = [*(power_kw[:, None] for power_kw in offer[1:4]), *(offer.stores or ())]
    return np.stack(np.broadcast_arrays(*tables), axis=1)


def _unpacked(packed: Floats, homes: Ints, is_heard: Bools) -> Flexibility:
    wanted_kw, lowest_kw, highest_kw, *tables = packed.transpose(1, 0, 2).copy()
    stores = Stores(*tables) if tables else None
    if stores:
        stores.gain[~is_heard] = stores.drain[~is_heard] = 1.0
    powers_kw = (power_kw[:, 0].copy() for power_kw in (wanted_kw, lowest_kw, highest_kw))
    return Flexibility._make([homes, *powers_kw, stores])


def _like(model: Flexibility, offer: Flexibility) -> Flexibility:
    """Planners tell a gain that varies from a constant one by its number of columns."""
    assert model.stores
    assert offer.stores
    gain = offer.stores.gain[:, : model.stores.gain.shape[1]]
    return offer._replace(stores=offer.stores._replace(gain=gain))
