"""mosaik's floor: a run's simulators and connections, with nothing to do. It uses no flexcell."""

import warnings
from collections import Counter
from time import perf_counter
from typing import Any

import mosaik
import mosaik_api_v3

_steps: Counter[str] = Counter()


class Idle(mosaik_api_v3.Simulator):
    """It gives 0 for each output that the real one gives, so it wakes the same others."""

    def __init__(self) -> None:
        super().__init__({})  # type: ignore[no-untyped-call]
        self._entities = self._turn = 0
        self._time = -1

    def init(self, sid: str, time_resolution: float = 1.0, **given: Any) -> mosaik_api_v3.Meta:
        self.meta.update(given["meta"])
        self._sid = sid
        self._step_s: int = given["step_s"]
        self._outputs: list[dict[str, list[str]]] = given["outputs"]
        return self.meta

    def create(self, num: int, model: str, **params: Any) -> list[mosaik_api_v3.CreateResult]:
        self._entities += 1
        return [{"eid": f"{model}-{self._entities - 1}", "type": model}]

    def step(self, time: int, inputs: mosaik_api_v3.InputData, max_advance: int) -> int:
        self._turn = self._turn + 1 if time == self._time else 0
        self._time = time
        _steps[self._sid] += 1
        return time + self._step_s

    def get_data(self, outputs: mosaik_api_v3.OutputRequest) -> mosaik_api_v3.OutputData:
        return {eid: dict.fromkeys(attrs, 0) for eid, attrs in self._outputs[self._turn].items()}


def run(outline: dict[str, Any]) -> dict[str, Any]:
    """The time of the stepping loop, and the steps that each simulator took."""
    step_s, simulators = outline["step_s"], outline["simulators"]
    _steps.clear()
    config: mosaik.SimConfig = {"idle": {"python": f"{__name__}:Idle"}}
    with mosaik.World(config, cache=False, configure_logging=False, skip_greetings=True) as world:

        def start(names: set[str]) -> dict[str, Any]:
            return {
                n: world.start("idle", n, step_s=step_s, **simulators[n]) for n in sorted(names)
            }

        factories = start(simulators.keys() - outline["looped"])
        with world.group():
            factories |= start(set(outline["looped"]))
        parts = [getattr(factories[simulator], model)() for simulator, model in outline["parts"]]
        for source, output, target, input_, timing in outline["links"]:
            shift: Any = {"time_shifted": 1, "initial_data": 0} if timing == "next_step" else {}
            with warnings.catch_warnings(action="ignore"):  # on events that are recorded
                world.connect_one(
                    parts[source], parts[target], output, input_, weak=timing == "reply", **shift
                )
        started_at = perf_counter()
        world.run(until=outline["steps"] * step_s, print_progress=False)
        return {"run_s": perf_counter() - started_at, "steps": dict(_steps)}
