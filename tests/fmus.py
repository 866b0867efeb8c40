"""FMUs for tests. pythonfmu and pythonfmu3 build them without a compiler."""

import subprocess
import sys
import zipfile
from pathlib import Path

from filelock import FileLock

from tests.builders import SCENARIOS, feeder, home, scenario

PACK = '''
from pythonfmu import Boolean, Fmi2Causality, Fmi2Slave, Fmi2Variability, Integer, Real, String
from pythonfmu.enums import Fmi2Status


class Pack(Fmi2Slave):
    """A battery of 10 kWh and 3 kW, in FMI 2 and without units. Discharging is positive."""

    def __init__(self, **keys):
        super().__init__(**keys)
        self.eta, self.fails_at, self.crashes = 1.0, -1, False
        self.wanted, self.P, self.soc, self.clock, self.mode = 0.0, 0.0, 0.0, 0.0, "idle"
        fixed = {"causality": Fmi2Causality.parameter, "variability": Fmi2Variability.fixed}
        output = {"causality": Fmi2Causality.output, "variability": Fmi2Variability.discrete}
        for variable in (
            Real("eta", **fixed),
            Integer("fails_at", **fixed),
            Boolean("crashes", **fixed),
            Real("wanted", causality=Fmi2Causality.input),
            *(Real(name, **output) for name in ("P", "soc", "clock")),
            String("mode", **output),
        ):
            self.register_variable(variable)

    def do_step(self, time, step):
        if time == self.fails_at:
            if self.crashes:
                __import__("os")._exit(9)
            raise RuntimeError("the cells are too hot")
        full_w, drain = 10_000 * 3600 / step, 2 - self.eta
        most_w = min(3000, self.soc * full_w / drain)
        self.P = min(max(self.wanted, -3000, (self.soc - 1) * full_w / self.eta), most_w)
        self.soc -= self.P * (drain if self.P > 0 else self.eta) / full_w
        self.clock, self.mode = time + step, "busy" if self.P else "idle"
        return True
'''


def built(folder):
    """The folder of house.fmu, which is the example's, and of pack.fmu."""
    folder = folder / "fmus"
    with FileLock(folder.with_suffix(".lock")):
        if not folder.exists():
            folder.mkdir()
            (folder / "pack.py").write_text(PACK)
            (folder / "house.py").write_bytes((SCENARIOS / "fmu" / "house.py").read_bytes())
            for builder, name in (("pythonfmu", "pack"), ("pythonfmu3", "house")):
                words = f"-m {builder} build -f {name}.py --handle-state --serialize-state"
                subprocess.run([sys.executable, *words.split()], cwd=folder, check=True)
                (folder / f"{name.title()}.fmu").rename(folder / f"{name}.fmu")
    return folder


def edited(path, *swaps, files=None):
    """A copy with these texts swapped in its description, and these files added or taken out."""
    with zipfile.ZipFile(path) as old, zipfile.ZipFile("edited.fmu", "w") as new:
        contents = {name: old.read(name) for name in old.namelist()}
        for before, after in swaps:
            text = contents["modelDescription.xml"].decode()
            assert before in text
            contents["modelDescription.xml"] = text.replace(before, after).encode()
        for name, content in (contents | (files or {})).items():
            if content is not None:
                new.writestr(name, content)
    return Path("edited.fmu").resolve()


def with_pack(study, folder, name, **keys):
    """The battery of this home is pack.fmu."""
    pack = {"name": "pack", "fmu": str(folder / "pack.fmu"), "params": {"eta": 0.9}}
    pack["units"] = {"wanted": "W", "P": "W", "soc": 1}
    connections = [
        {"from": f"homes.{name}.battery_setpoint_kw", "to": "pack.wanted", "negative": True},
        {"from": "pack.P", "to": f"homes.{name}.battery_kw", "negative": True},
        {"from": "pack.soc", "to": f"homes.{name}.soc_kwh"},
    ]
    return study | {
        "simulators": [*study.get("simulators", ()), pack | keys],
        "connections": [*study.get("connections", ()), *connections],
    }


def street_of_fmus(folder, **keys):
    """A heated house that reads the weather and its voltage, and a home with the battery."""
    battery = {"capacity_kwh": 10, "power_kw": 3, "efficiency": 0.9}
    heated = {"name": "heated", "load": {"simulator": "house.P"}}
    homes = home(name="other"), home(name="mine", battery=battery), heated
    study = scenario(*homes, **{"grid": feeder(), "weather": {"reference": "potsdam"}} | keys)
    house = {"name": "house", "fmu": str(folder / "house.fmu"), "record": ["P", "T_room", "U"]}
    study["simulators"] = [house]
    study["connections"] = [
        {"from": "weather.air_c", "to": "house.T_air"},
        {"from": "homes.heated.vm_pu", "to": "house.U", "delayed": True, "initial": 1},
    ]
    return with_pack(study, folder, "mine", record=["soc", "mode"])
