"""The coefficient of performance (COP), from the air temperature alone.

The fits, the sink temperatures and the factor for real use are those of When2Heat (Ruhnau et al.).
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexcell_sims.arrays import Floats, Ints

KINDS = ("air", "ground")
SINKS = ("radiators", "floor", "tank")

_IN_THE_FIELD = 0.85
_LEAST_LIFT_K = 15.0
_FITS = {"air": (6.08, -0.0941, 0.000464), "ground": (10.29, -0.2084, 0.001322)}
_LINES = {
    # the temperature when the air has 0 °C, and its change for each kelvin of the air
    "air": (0.0, 1.0),
    "ground": (5.0, 0.0),
    "radiators": (40.0, -1.0),
    "floor": (30.0, -0.5),
    "tank": (50.0, 0.0),
}
CURVES = np.array(
    [(*_FITS[kind], *np.subtract(_LINES[sink], _LINES[kind])) for kind in KINDS for sink in SINKS]
)
"""For each kind and sink: the fit's three coefficients, and the line of the temperature lift."""


def curves_of(kind: ArrayLike, sink: ArrayLike) -> Ints:
    """Their rows of `CURVES`."""
    rows: Ints = len(SINKS) * _positions(kind, KINDS) + _positions(sink, SINKS)
    return rows


def _positions(given: ArrayLike, names: tuple[str, ...]) -> Any:
    matches = np.asarray(given)[..., None] == np.array(names)
    if not matches.any(axis=-1).all():
        raise ValueError(
            f"A heat pump's kind or emitters are unknown. Use {' or '.join(names[:2])}."
        )
    return matches.argmax(axis=-1)


def cop(curve: Floats, air_c: Any) -> Any:
    """Heat for each kWh of electricity. Beyond the parabola's lowest point, it stays there."""
    lift_k = np.maximum(curve[3] + curve[4] * air_c, _LEAST_LIFT_K)
    lift_k = np.minimum(lift_k, -curve[1] / (2 * curve[2]))
    return _IN_THE_FIELD * (curve[0] + lift_k * (curve[1] + lift_k * curve[2]))
