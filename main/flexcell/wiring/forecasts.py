"""Planners take the sources' own forecasts for true, until one of them has been seen to err."""

import numpy as np

from flexcell.inputs import Inputs
from flexcell.scenario import Scenario
from flexcell.wiring.series import own_params
from flexcell_sims.predictor.own import OwnForecasts


def trusted_steps(scenario: Scenario, inputs: Inputs) -> int:
    """The steps before the first at which a measurement departs from its forecast.

    Nothing that comes later changes what planners do in them. It is 0 if more is unknown than what
    these forecasts cover.
    """
    homes, clock = inputs.homes, inputs.clock
    if not _cover_all(scenario, inputs):
        return 0
    shape = len(homes.names), clock.horizon_steps, clock.step_s / 3600
    return min(
        OwnForecasts(*shape, **own_params(series, quantity, scenario.seed)).first_error(clock.steps)
        for quantity, series in (("load", homes.load), ("pv", homes.pv))
        if series.has_own
    )


def _cover_all(scenario: Scenario, inputs: Inputs) -> bool:
    homes, clock, control = inputs.homes, inputs.clock, scenario.control
    if not control.plans or inputs.flexible or not (homes.load.has_own or homes.pv.has_own):
        return False
    if control.declared.minds_prices and inputs.rates:
        prices = [side for own in inputs.rates.tariffs for side in (own.buy, own.sell)]
        prices += filter(None, [inputs.carbon_price(scenario)])
        needed = np.arange(clock.steps) + clock.horizon_steps
        if any((own.known[: clock.steps] < needed).any() for own in prices):
            return False
    for series in (homes.load, homes.pv):
        others = series.select(with_own=False)
        if any(term.feeds for term in series.terms()) or not others.is_as_expected:
            return False
        if others.has_power().any() and control.forecast not in ("adaptive", "profile"):
            return False
    return True
