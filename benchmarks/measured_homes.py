"""Print the scores of docs/validation.md: `python -m benchmarks.measured_homes FILE`.

FILE has hours from 2016-08-01 on, in UTC, and columns such as load_1 and pv_1 in kW.
"""

import sys
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import flexcell

PERIODS = {"days 8 to 182": (7, 182), "days 183 to 364": (182, 364), "days 8 to 364": (7, 364)}
CONTROLS = [
    {"strategy": "self_consumption"},
    *({"strategy": "local", "forecast": name} for name in ("average", "adaptive")),
    *({"strategy": "coordinated", "forecast": name} for name in ("average", "adaptive", "perfect")),
]


def main(file: str) -> None:
    print(f"| control | {' | '.join(PERIODS)} |\n|---|{'--:|' * len(PERIODS)}")
    idle = [_run(file, {"strategy": "none"}, *days)[0] for days in PERIODS.values()]
    without_kw = np.array([kpis["daily_swing_kw"] for kpis in idle])
    best_kw = np.array([kpis["best_kw"] for kpis in idle])
    for label, swing_kw in (("no battery", without_kw), ("the bound", best_kw)):
        print(f"| {label} | {' | '.join(f'{kw:.2f} kW' for kw in swing_kw)} |")
    for control in CONTROLS:
        daily_kw = _run(file, control, 0, 364)[1]
        swing_kw = np.array([daily_kw[slice(*days)].mean() for days in PERIODS.values()])
        scores = (without_kw - swing_kw) / (without_kw - best_kw)
        label = ", ".join(control.values())
        print(f"| {label} | {' | '.join(f'{score:.3f}' for score in scores)} |", flush=True)


def _run(file: str, control: dict[str, str], first: int, last: int) -> tuple[dict[str, Any], Any]:
    """The KPIs with the bound of the swing, and each day's swing."""
    sources = {key: {"file": file, "columns": f"{key}_*", "unit": "kW"} for key in ("load", "pv")}
    scenario = {
        "start": str(np.datetime64("2016-08-01") + first),
        "duration": f"{last - first}d",
        "step": "1h",
        "homes": [{"name": "home", "battery": {"capacity_kwh": 6.4, "power_kw": 5}, **sources}],
        "control": control,
    }
    with TemporaryDirectory() as folder:
        result = flexcell.run(scenario, folder)
        assert result.bound
        days = result.total.net_kw.to_numpy().reshape(-1, 24)
        swing_kw = days.max(axis=1, initial=0) - days.min(axis=1, initial=0)
        return result.kpis | {"best_kw": result.bound["daily_swing_kw"]}, swing_kw


if __name__ == "__main__":
    main(sys.argv[1])
