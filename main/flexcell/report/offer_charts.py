"""The offer's charts as shapes for SVG, which prints sharply at any size."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from flexcell.report.charts import COLORS, GRAY

_LEFT, _TOP, _WIDTH, _HEIGHT = 44, 6, 294, 108
_MOST_LABELS = 13
_STEPS = (1, 2, 5, 10, 20)


def bar_chart(labels: Sequence[str], series: Mapping[str, Sequence[float]]) -> dict[str, Any]:
    """Two series of bars side by side."""
    values = np.array(list(series.values()))
    low, high = min(values.min(), 0), max(values.max(), 0)
    rough = (high - low or 1) / 5
    power = 10.0 ** math.floor(math.log10(rough))
    tick = next(step * power for step in _STEPS if step * power >= rough)
    first, last = math.floor(low / tick), max(math.ceil(high / tick), math.floor(low / tick) + 1)

    def y(value: float) -> float:
        return round(_TOP + _HEIGHT * (last - value / tick) / (last - first), 1)

    slot = _WIDTH / len(labels)
    every = (
        1 if len(labels) <= _MOST_LABELS else next(n for n in _STEPS[2:] if len(labels) / n < 12)
    )
    return {
        "width": round(0.4 * slot, 2),
        "series": {
            name: (
                color,
                [
                    (
                        round(_LEFT + slot * (n + 0.1 + 0.4 * side), 1),
                        y(max(x, 0)),
                        round(abs(y(x) - y(0)), 1),
                    )
                    for n, x in enumerate(own)
                ],
            )
            for side, ((name, own), color) in enumerate(
                zip(series.items(), (GRAY, COLORS[0]), strict=True)
            )
        },
        "ticks": [(y(n * tick), _short(n * tick, tick)) for n in range(first, last + 1)],
        "labels": [(round(_LEFT + slot * (n + 0.5), 1), x) for n, x in enumerate(labels)][::every],
    }


def _short(value: float, tick: float) -> str:
    size, suffix = (1e6, "M") if tick >= 2e5 else (1e3, "k") if tick >= 2e4 else (1, "")
    return f"{value / size:,.10g}{suffix}" if value else "0"


def shade(value: float, top: float) -> str:
    """Blue for a gain and orange for a loss, light enough for black text."""
    red, green, blue = bytes.fromhex(COLORS[int(value < 0)][1:])
    return f"rgba({red},{green},{blue},{0.6 * abs(value) / (top or 1):.2f})"
