"""Record what the installed flexcell offers and writes, as the fixtures of a release.

Run `python -m tests.releases.pin NAME` with the released code installed. A release's folder is
never written again, except to correct a figure in examples.json that was wrong.
"""

import gzip
import inspect
import json
import os
import pkgutil
import sys
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import flexcell
from flexcell.compare import compare
from flexcell.results import export
from tests.builders import SCENARIOS, feeder, heated, home, street
from tests.communities import OTHER_TARIFF, neighbours
from tests.controllers import electrified
from tests.sites import everything

FOLDER = Path(__file__).parent
SHORT = {"step": "3h"}
TARIFF = {"buy": {"00:00": 0.2, "06:00": 0.35}, "sell": 0.08, "demand_charge_per_kw": 2}


def pin(release):
    os.environ["FLEXCELL_RELATIVE_PATHS"] = "1"
    write_runs(release / "folders")
    for report in release.rglob("report.html"):
        report.unlink()
    (release / "influxdb").mkdir()
    for summary in release.glob("folders/*/summary.json"):
        text = "\n".join(influx_lines(flexcell.load(summary.parent)))
        path = release / "influxdb" / f"{summary.parent.name}.lp.gz"
        path.write_bytes(gzip.compress(text.encode(), mtime=0))
    with TemporaryDirectory() as out:
        examples = {
            path.stem: flexcell.run(path, out, overwrite=True, report=False).kpis
            for path in sorted(SCENARIOS.glob("*.yaml"))
        }
    for name, content in (("examples", examples), ("names", offered_names())):
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        (release / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


def write_runs(runs):
    def stop(done, steps):
        if done == 5:
            raise KeyboardInterrupt

    systems = everything(grid=feeder(), tariff=TARIFF, **SHORT)
    systems["homes"][0]["power_factor"] = 0.95
    flexcell.run(systems, runs / "systems")
    flexcell.run(street(control={"strategy": "cells"}, **SHORT), runs / "cells")
    flexcell.run(heated(record={"homes": ["heated"]}, **SHORT), runs / "guest")
    with suppress(KeyboardInterrupt):
        flexcell.run(street(**SHORT), runs / "interrupted", progress=stop)
    study = street(tariff=TARIFF, **SHORT) | {"homes": [home()]}
    options = {"overwrite": False, "starting": print, "launch": "inprocess"}
    compare(study, ["none", "price"], runs / "comparison", {}, **options)
    write_later_runs(runs)


def write_later_runs(runs):
    """With what a87fd0d has added."""
    measures = {"feed_in_cap": {"share": 0.3}, "envelopes": True, "volt_var": True}
    grid = feeder() | {"three_phase": True, "measures": measures | {"tap_changer": True}}
    loads = electrified("coordinated", tariff=TARIFF, **SHORT)
    flexcell.run(loads, runs / "loads")
    flexcell.run(loads | {"grid": grid}, runs / "measures")
    community = neighbours(control={"strategy": "market"}, duration="1d", **SHORT)
    community["homes"][0]["tariff"] = OTHER_TARIFF
    flexcell.run(community, runs / "community")
    study = electrified(tariff=TARIFF, grid=feeder(), **SHORT)
    flexcell.capacity(study, device="pv", draws=2, out=runs / "capacity")
    flexcell.size(study, battery_kwh=[0, 5], cost_per_kwh=300, out=runs / "sizes")
    flexcell.sweep(street(**SHORT), {"seed": [1, 2]}, out=runs / "sweep", workers=1)


def influx_lines(result):
    """What `flexcell export` would send."""
    lines = []
    with patch.object(export.Database, "write", lambda self, sent: lines.extend(sent)):
        export.export(result, "http://127.0.0.1:8086")
    return lines


def offered_names():
    """What each `__all__` offers: for each name its parameters, and a class's members too."""
    found = {}
    modules = [module.name for module in pkgutil.walk_packages(flexcell.__path__, "flexcell.")]
    for module in ["flexcell", *(name for name in modules if not name.endswith("__main__"))]:
        for name in getattr(import_module(module), "__all__", ()):
            found[f"{module}:{name}"] = parameters(offer := getattr(import_module(module), name))
            for kind in offer.__mro__ if inspect.isclass(offer) else ():
                if kind.__module__.startswith("flexcell"):
                    members = [n for n in vars(kind) if not n.startswith(("_", "model_"))]
                    found |= {f"{module}:{name}.{n}": parameters(getattr(kind, n)) for n in members}
    return found


def parameters(offer):
    """Their names, with a * before each that is keyword-only and a = after each optional one."""
    try:
        listed = inspect.signature(offer).parameters.values()
    except (TypeError, ValueError):
        return None
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty) for p in listed
    ]


if __name__ == "__main__":
    pin(FOLDER / sys.argv[1])
