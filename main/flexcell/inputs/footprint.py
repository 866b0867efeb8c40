"""The least memory that a scenario's run needs, from its keys alone.

Each figure is a little below what was measured, so that no run that fits is refused.
"""

from flexcell.errors import KeyProblemError
from flexcell.inputs.clock import Clock
from flexcell.memory import shortage
from flexcell.scenario import Scenario
from flexcell.scenario.schema import Record
from flexcell.times import DAY_S

LIKELY = 2
"""Most runs take up to so many times the least."""
_HOME, _BILL, _LOAD = 600, 250, 400
"""Bytes for each home, its bill, and each car or heat pump."""
_FORECAST, _PLANNED_LOAD, _SCENARIOS, _RECORDED_PLAN = 30, 60, 40, 32
"""Bytes for each home or load, and each step of the horizon."""
_LEARNED = {"average": 16, "persistence": 16, "adaptive": 48}
"""Bytes for each home and each time of day, by the forecast."""


def least_bytes(scenario: Scenario, *, is_here: bool = True, has_folder: bool = False) -> float:
    """Unless it `is_here`, the simulators' memory is somebody else's."""
    control, clock, homes = scenario.control, Clock.of(scenario), _count(scenario)
    horizon = clock.horizon_steps if control.plans else 0
    total = homes * float(_HOME + _BILL * bool(scenario.tariff))
    if has_folder and (scenario.record or Record()) == Record():
        total += homes * _RECORDED_PLAN * horizon * ("optimizer" in control.declared.simulators)
    if not is_here:
        return total
    for home in scenario.homes:
        for load in filter(None, (home.car, home.heat_pump)):
            share = 1 if load.share is None else load.share
            total += (home.count or 0) * share * (_LOAD + _PLANNED_LOAD * horizon)
    if control.plans:
        day = min(DAY_S // clock.step_s, clock.steps + horizon)
        total += homes * _FORECAST * horizon * (control.forecast != "profile")
        total += homes * _LEARNED.get(control.forecast, 0) * day
        total += homes * _SCENARIOS * min(horizon, day) * control.declared.minds_prices
    return total


def check_fits(scenario: Scenario, *, is_here: bool, has_folder: bool) -> None:
    """Raises `KeyProblemError`."""
    if lack := shortage(least_bytes(scenario, is_here=is_here, has_folder=has_folder)):
        control, remedies = scenario.control, ["Use fewer homes"]
        remedies += ["a shorter control.horizon", "a longer step"] * control.plans
        remedies += ["control.forecast: profile"] * (control.plans and control.forecast in _LEARNED)
        remedies += ["record: {homes: []}"] * (control.plans and has_folder and not scenario.record)
        problem = f"are {_count(scenario):,}, whose run needs at least {lack}. "
        raise KeyProblemError(("homes",), f"{problem}{', or '.join(remedies)}.")


def _count(scenario: Scenario) -> int:
    """An entry that makes its homes from a file or a grid counts as one."""
    return sum(1 if home.count is None else home.count for home in scenario.homes)
