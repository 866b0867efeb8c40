"""Forecasts that hold the truth are foresight, and are planned with as such."""

import numpy as np

from flexcell.inputs import Inputs
from flexcell.scenario import Scenario
from flexcell.wiring.series import own_params
from flexcell_sims.predictor.own import OwnForecasts


def with_foresight(scenario: Scenario, inputs: Inputs) -> Scenario:
    """With the forecast `perfect`, if the sources' own forecasts leave a planner nothing unknown.

    It then has no errors to hedge against. It still reads those forecasts.
    """
    if not (scenario.control.plans and _knows_all(scenario, inputs)):
        return scenario
    control = scenario.control.model_copy(update={"forecast": "perfect"})
    return scenario.model_copy(update={"control": control})


def _knows_all(scenario: Scenario, inputs: Inputs) -> bool:
    homes, clock = inputs.homes, inputs.clock
    if inputs.flexible or not (homes.load.has_own or homes.pv.has_own):
        return False
    if scenario.control.declared.minds_prices and inputs.rates:
        prices = [side for own in inputs.rates.tariffs for side in (own.buy, own.sell)]
        prices += filter(None, [inputs.carbon_price(scenario)])
        needed = np.arange(clock.steps) + clock.horizon_steps
        if any((own.known[: clock.steps] < needed).any() for own in prices):
            return False
    trusts_profiles = scenario.control.forecast in ("adaptive", "profile")
    for quantity, series in (("load", homes.load), ("pv", homes.pv)):
        others = series.select(with_own=False)
        if any(term.feeds for term in series.terms()) or not others.is_as_expected:
            return False
        if others.has_power().any() and not trusts_profiles:
            return False
        if series.has_own:
            shape = len(series.names), clock.horizon_steps, clock.step_s / 3600
            own = OwnForecasts(*shape, **own_params(series, quantity, scenario.seed))
            if not own.are_true(clock.steps):
                return False
    return True
