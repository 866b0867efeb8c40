"""Battery sizes, and their combinations with PV and tariffs, for a year of quarter hours.

It sizes one home, or a shared battery for twelve flats and a plant. No side writes a report. The
combinations include their ageing, their backup times, and the runs with a fifth more and less load.
Times are the processor's without the loading of libraries, except against `ba33fa4`.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import process_time
from typing import Any

import flexcell
from benchmarks import measure, release
from benchmarks.comparison import Comparison, Side

SIZES_KWH = list(range(2, 21, 2))
ROUNDS = 3
HOME = {
    "name": "home",
    "load": {"profile": "h0", "annual_kwh": 4500, "noise_kw": 0.1},
    "pv": {"profile": "bell", "peak_kw": 4, "noise_kw": 0.1},
    "battery": {"capacity_kwh": 10, "power_kw": 5},
}
TARIFF = {"buy": {"00:00": 0.22, "06:00": 0.32, "17:00": 0.42, "21:00": 0.3}, "sell": 0.08}
TARIFFS = {
    "time-of-use": TARIFF,
    "flat": {"buy": 0.31, "sell": 0.08},
    "night": {"buy": {"00:00": 0.18, "06:00": 0.35}, "sell": 0.06, "standing_charge_per_day": 0.1},
}


def compare() -> Iterator[Comparison]:
    found = measure.call(processor_s, year("self_consumption"))
    sizes_s, run_s = found.answer
    label = "Ten sizes for a year under `self_consumption`, processor time"
    yield Comparison(found.side(label, sizes_s), Side("Two runs", 2 * run_s), "s")
    yield under_price(release.installed(), days=365)
    latest = release.installed(release.LATEST)
    yield combined(latest, "self_consumption", days=365)
    yield combined(latest, "price", days=60)
    found = measure.call(shared_s, 60)
    label = "Four sizes of a shared battery for 60 days under `market`, processor time"
    yield Comparison(found.side(label, found.answer[0]), Side("Four runs", found.answer[1]), "s")


def shared_s(days: int) -> tuple[float, float]:
    """For the sizes, with their fading, and for a run of each without a report or a bound."""
    flats = {"name": "flat", "count": 12, "load": HOME["load"]}
    plant = {"name": "plant", "pv": {"profile": "bell", "peak_kw": 25, "noise_kw": 1}}
    study = year("market") | {"duration": f"{days}d", "community": {"owners": {"plant": "equal"}}}
    sizes_kwh, sizes_s, runs_s = [0, 20, 40, 60], [], []

    def of_size(kwh: float) -> dict[str, Any]:
        battery = {"capacity_kwh": kwh, "power_kw": kwh / 2}
        return study | {"homes": [flats, plant | {"battery": battery}]}

    for _ in range(1 + ROUNDS):
        started_at = process_time()
        for kwh in sizes_kwh:
            with flexcell.Simulation(of_size(kwh)) as simulation:
                simulation.run()
        runs_s.append(process_time() - started_at)
        flexcell.size(of_size(20), sizes_kwh, 500, workers=1)
        sizes_s.append(process_time() - started_at - runs_s[-1])
    return median(sizes_s[1:]), median(runs_s[1:])


def combined(released_python: str, strategy: str, days: int) -> Comparison:
    """Each side is the processor time of a call without a report, after a first one."""
    code = (
        "import json, sys, time, flexcell\n"
        "study, keys = json.loads(sys.argv[1])\n"
        "flexcell.size(study | {'duration': '1d'}, cost_per_kwh=500, **keys)\n"
        "started_at = time.process_time()\n"
        "flexcell.size(study, cost_per_kwh=500, **keys)\n"
        "print(time.process_time() - started_at)"
    )
    study = year(strategy) | {"duration": f"{days}d"}
    offer = {"pv_kwp": [2, 4, 6, 8, 10], "pv_cost_per_kwp": 1300, "tariffs": TARIFFS}
    sides = (
        ([sys.executable], offer | {"battery_kwh": [0, 4, 8, 12, 16, 20], "workers": 1}),
        (["env", "-u", "PYTHONPATH", released_python], {"battery_kwh": SIZES_KWH}),
    )
    rounds = [
        [
            measure.command([*python, "-c", code, json.dumps([study, keys])])
            for python, keys in sides
        ]
        for _ in range(ROUNDS)
    ]
    labels = (
        f"5 PV sizes by 6 batteries by 3 tariffs for {days} days under `{strategy}`",
        f"Four times ten sizes in `{release.LATEST}`",
    )
    ours, released = (
        Side.typical([run.side(label, times * float(run.answer)) for run in runs])
        for runs, label, times in zip(zip(*rounds, strict=True), labels, (1, 4), strict=True)
    )
    return Comparison(ours, released, "s")


def under_price(released_python: str, days: int) -> Comparison:
    """Each side is a whole process without a report. A single day compiles the kernels."""
    with TemporaryDirectory() as folder:
        path, out = Path(folder, "home.yaml"), str(Path(folder, "run"))
        code = (
            f"import flexcell; flexcell.run({str(path)!r}, {out!r}, overwrite=True, report=False)"
        )
        for own_days in (1, days):
            path.write_text(json.dumps(year("price") | {"duration": f"{own_days}d"}))
            released = measure.command(["env", "-u", "PYTHONPATH", released_python, "-c", code])
            ours = measure.call(ten_sizes, str(path))
    label = f"Half of one run in `{release.RELEASE}`"
    against = released.side(label, released.cpu_s / 2)
    return Comparison(
        ours.side(f"Ten sizes for {days} days under `price`, processor time", ours.cpu_s),
        against,
        "s",
    )


def year(strategy: str) -> dict[str, Any]:
    clock = {"start": "2025-01-01 00:00", "timezone": "Europe/Berlin", "duration": "365d"}
    return clock | {"homes": [HOME], "tariff": TARIFF, "control": {"strategy": strategy}}


def ten_sizes(scenario: str | dict[str, Any]) -> None:
    """With the default fading, and so with the runs of the faded batteries."""
    flexcell.size(scenario, SIZES_KWH, 500)


def processor_s(scenario: dict[str, Any]) -> tuple[float, float]:
    """For ten sizes and for a run without a report, in a process that has loaded its libraries."""
    sizes_s, runs_s = [], []
    with TemporaryDirectory() as folder:
        for _ in range(1 + ROUNDS):
            started_at = process_time()
            flexcell.run(scenario, folder, overwrite=True, report=False)
            runs_s.append(process_time() - started_at)
            ten_sizes(scenario)
            sizes_s.append(process_time() - started_at - runs_s[-1])
    return median(sizes_s[1:]), median(runs_s[1:])
