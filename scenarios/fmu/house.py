"""A house with a heat pump and a thermostat, in SI units. It pauses while the voltage is low.

To make house.fmu from it, run: pythonfmu3 build -f house.py --handle-state --serialize-state
"""

import math
from typing import Any

from pythonfmu3 import Boolean, Float64, Fmi3Causality, Fmi3Slave, Fmi3Variability, Unit

PARAMETER = {"causality": Fmi3Causality.parameter, "variability": Fmi3Variability.fixed}
INPUT, OUTPUT = {"causality": Fmi3Causality.input}, {"causality": Fmi3Causality.output}
LOSS_W_PER_K, TIME_CONSTANT_S, COP = 250.0, 40 * 3600, 3.0


class House(Fmi3Slave):  # type: ignore[misc]
    def __init__(self, **keys: Any) -> None:
        super().__init__(**keys)
        self.time, self.is_on = 0.0, False
        self.P_rated, self.T_set, self.U_min = 3000.0, 294.15, 220.0
        self.T_air, self.U = 273.15, 230.0
        self.P, self.T_room = 0.0, 294.15
        self.register_units(
            [Unit("W", kg=1, m=2, s=-3), Unit("K", K=1), Unit("V", kg=1, m=2, s=-3, A=-1)]
        )
        self.register_variable(Float64("time", causality=Fmi3Causality.independent))
        self.register_variable(Boolean("is_on", variability=Fmi3Variability.discrete))
        for name, unit, role in (
            ("P_rated", "W", PARAMETER),
            ("T_set", "K", PARAMETER),
            ("U_min", "V", PARAMETER),
            ("T_air", "K", INPUT),
            ("U", "V", INPUT),
            ("P", "W", OUTPUT),
            ("T_room", "K", OUTPUT),
        ):
            self.register_variable(Float64(name, unit=unit, **role))

    def do_step(self, current_time: float, step_size: float) -> bool:
        self.is_on = self.T_room < self.T_set + (0.5 if self.is_on else -0.5)
        self.P = self.P_rated if self.is_on and self.U_min <= self.U else 0.0
        steady = self.T_air + COP * self.P / LOSS_W_PER_K
        self.T_room = steady + (self.T_room - steady) * math.exp(-step_size / TIME_CONSTANT_S)
        return True
