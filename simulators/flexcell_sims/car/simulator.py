"""The car simulator: chargers that follow a set point as far as each departure allows."""

from flexcell_sims.adapter import FleetSimulator, keywords
from flexcell_sims.car.model import RATINGS, Cars
from flexcell_sims.car.surplus import SurplusCharging
from flexcell_sims.flexible_entity import FlexibleLoad


class Chargers(FlexibleLoad):
    model = Cars
    params = (*keywords(Cars), *RATINGS)
    attrs = (*FlexibleLoad.attrs, "car_kw", "unmet_kwh", "deferred_kwh")
    tallies = ("unmet_kwh", "deferred_kwh")


class Simulator(FleetSimulator):
    models = (Chargers, SurplusCharging)
