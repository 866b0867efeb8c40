"""A mosaik simulator of a made-up house with a heat pump, which runs less at a low voltage."""

from typing import Any

import mosaik_api_v3

OUTSIDE_C = 2.0
WANTED_C = 21.0
LOSS_KW_PER_K = 0.3
MASS_KWH_PER_K = 12.0
COP = 3.0


class HeatPump(mosaik_api_v3.Simulator):
    def __init__(self) -> None:
        house = {"public": True, "params": ["rated_kw"], "attrs": ["vm_pu", "power_kw", "room_c"]}
        meta = {"type": "time-based", "models": {"House": house}}
        super().__init__(meta)  # type: ignore[no-untyped-call]
        self.houses: dict[str, dict[str, float]] = {}

    def init(self, sid: str, time_resolution: float = 1.0, **params: Any) -> Any:
        self.step_s: int = params["step_s"]
        return self.meta

    def create(self, num: int, model: str, **params: Any) -> Any:
        eids = [f"house-{len(self.houses) + n}" for n in range(num)]
        self.houses |= {eid: {"rated_kw": params["rated_kw"], "room_c": WANTED_C} for eid in eids}
        return [{"eid": eid, "type": model} for eid in eids]

    def step(self, time: int, inputs: Any, max_advance: int) -> int:
        for eid, house in self.houses.items():
            vm_pu = min(inputs.get(eid, {}).get("vm_pu", {}).values(), default=1.0)
            share = (house["room_c"] <= WANTED_C) * (1.0 if vm_pu > 0.97 else 0.5)
            house["power_kw"] = share * house["rated_kw"]
            gain_kw = COP * house["power_kw"] - LOSS_KW_PER_K * (house["room_c"] - OUTSIDE_C)
            house["room_c"] += gain_kw * self.step_s / 3600 / MASS_KWH_PER_K
        return time + self.step_s

    def get_data(self, outputs: Any) -> Any:
        return {eid: {a: self.houses[eid][a] for a in attrs} for eid, attrs in outputs.items()}


if __name__ == "__main__":
    mosaik_api_v3.start_simulation(HeatPump())
