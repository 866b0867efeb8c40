"""The answer to a home that asks for more power: yes, a flexible connection, or works."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from flexcell.errors import KeyProblemError
from flexcell.planning.choices import Work
from flexcell.planning.headroom import replays
from flexcell.planning.loads import Loads
from flexcell.planning.most_power import MostPower
from flexcell.planning.options import Options
from flexcell.planning.reinforcement import Drawn, reinforce
from flexcell.planning.runs import Ran, Runs
from flexcell.scenario.plan import Plan


class Applicant(NamedTuple):
    home: int
    added_kw: list[float]
    """Each is tried alone, in every step. Export is below 0."""

    def drawn(self, ran: Ran) -> list[Drawn]:
        loads = (ran.loads.with_added(self.home, kw) for kw in self.added_kw)
        return [(own, ran.follows) for own in loads]


def allowed_kw(ran: Ran, home: int, added_kw: float) -> Iterator[float]:
    """In each step that does not allow all of it, the part that it does."""
    assert ran.inputs.network
    for _, replay, steps in replays(ran.inputs.network, ran.loads):
        most, sign, last_kw = MostPower(replay), int(math.copysign(1, added_kw)), abs(added_kw)
        for step in range(len(steps)):
            if not most.keeps(step, home, added_kw):
                last_kw = most.find(step, home, sign, last_kw or abs(added_kw)).kw
                yield min(last_kw, abs(added_kw))


def cheapest_works(runs: Runs, ran: Ran, applicant: Applicant | None) -> list[Work]:
    """After them no limit breaks, with the added power or without. Raises `KeyProblemError`."""
    plan = runs.scenario.plan or Plan()

    def cases(own: Ran) -> list[Drawn]:
        return [(own.loads, own.follows), *(applicant.drawn(own) if applicant else ())]

    def confirm(_: int, works: list[Work]) -> list[Drawn]:
        after = runs.run({}, [work.change for work in works])
        return [case for case in cases(after) if _breaks(after, case[0])]

    def search(own: Plan) -> list[Work]:
        assert ran.inputs.network
        options, when = Options(ran.inputs.network, own, runs.movable()), "with that power"
        return reinforce(options, [cases(ran)], np.ones(1), confirm, [when])[0]

    try:
        return search(plan)
    except KeyProblemError:
        # A confirming run moves a new tap changer by the other homes' power alone.
        others = tuple(action for action in plan.actions if action != "tap_changer")
        if others in ((), plan.actions):
            raise
        try:
            return search(plan.model_copy(update={"actions": others}))
        except KeyProblemError:
            pass
        raise


def flexible(limited_kw: list[float], asked_kw: float, step_h: float) -> dict[str, Any]:
    """If the home wants all that power in every step."""
    return {
        "limited_h": len(limited_kw) * step_h,
        "withheld_kwh": float(sum(asked_kw - kw for kw in limited_kw) * step_h),
    }


def _breaks(ran: Ran, loads: Loads) -> bool:
    assert ran.inputs.network
    for _, replay, steps in replays(ran.inputs.network, loads):
        for values, highest in map(replay.values, range(len(steps))):
            if values is None or (values > highest).any() or (values < replay.lowest).any():
                return True
    return False
