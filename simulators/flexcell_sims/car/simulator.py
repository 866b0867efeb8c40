"""The car simulator: chargers that follow a set point as far as each departure allows."""

from flexcell_sims.adapter import FleetSimulator
from flexcell_sims.car.model import RATINGS, Cars
from flexcell_sims.flexible_entity import FlexibleLoad


class Chargers(FlexibleLoad):
    model = Cars
    params = (
        *("homes", "horizon_steps", "foresight", *RATINGS),
        *("session_counts", "plug_in_s", "plug_out_s", "energy_kwh"),
    )
    attrs = (*FlexibleLoad.attrs, "car_kw", "unmet_kwh", "deferred_kwh")
    tallies = ("unmet_kwh", "deferred_kwh")


class Simulator(FleetSimulator):
    models = (Chargers,)
