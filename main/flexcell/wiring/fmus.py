"""An FMU as one of flexcell's own simulators. Each use of a variable becomes a port of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import numpy as np

from flexcell.errors import KeyPath, KeyProblemError, dotted, suggest
from flexcell.inputs.shapes import Feed
from flexcell.readers.fmu import Fmu, Variable
from flexcell.scenario.guests import Guest, GuestEntity
from flexcell.scenario.section import shown
from flexcell.units import output_to_kw
from flexcell.wiring.blueprint import Blueprint, Part, Signal
from flexcell.wiring.fmu_units import UNITS, Unit, conversion, declared, recorded
from flexcell_sims.fmu.values import as_type, is_real


@dataclass(frozen=True)
class Instance:
    """One entity of an FMU, while it is wired."""

    fmu: Fmu
    guest: Guest
    part: Part
    names: list[str]
    """Of the outputs of all its simulator's entities."""

    def variable(self, name: str, key: KeyPath) -> Variable:
        variables, file = self.fmu.variables, self.fmu.path.name
        if name not in variables:
            problem = f'names the variable "{name}", which {file} lacks. {suggest(name, variables)}'
            raise KeyProblemError(key, problem)
        if not variables[name].is_scalar:
            problem = f'names "{name}", which is an array, a clock or binary data. Use a scalar.'
            raise KeyProblemError(key, problem)
        return variables[name]

    def unit(self, variable: Variable) -> Unit | None:
        given = (self.guest.units or {}).get(variable.name)
        return UNITS[given] if given in UNITS else declared(variable)

    def check_units(self, key: KeyPath) -> None:
        for name, given in (self.guest.units or {}).items():
            own = declared(self.variable(name, at := (*key, "units", name)))
            if given not in UNITS:
                raise KeyProblemError(at, f'is "{given}". {suggest(given, UNITS)}')
            # Modelica exports many a bare number with the unit 1.
            if own and own.name in UNITS and own.name != "1" and own[1:] != UNITS[given][1:]:
                raise KeyProblemError(
                    at, f"is {given}, but the FMU declares {own.name}. Remove it."
                )

    def start_with(self, name: str, value: Any, key: KeyPath) -> None:
        variable = self.variable(name, key)
        if not variable.has_start:
            choices = [own.name for own in self.fmu.variables.values() if own.has_start]
            remedy = suggest(name, choices) if choices else "Remove it."
            raise KeyProblemError(key, f"is a variable that the FMU lets nobody set. {remedy}")
        try:
            self.part.params["start_values"].append(
                (_port(variable), as_type(value, variable.type))
            )
        except ValueError as need:
            raise KeyProblemError(key, f"is {shown(value)}. Use {need}.") from None

    def add_input(self, variable: Variable, key: KeyPath, factor: float, offset: float) -> str:
        inputs = self.part.params["inputs"]
        if not variable.is_input:
            choices = [own.name for own in self.fmu.variables.values() if own.is_input]
            remedy = suggest(variable.name, choices) if choices else "The FMU has none."
            raise KeyProblemError(key, f'names "{variable.name}", which is no input. {remedy}')
        if variable.name in inputs:
            raise KeyProblemError(key, f'gives "{variable.name}" a second value. Remove one.')
        inputs[variable.name] = _port(variable, factor=factor, offset=offset)
        return variable.name

    def add_output(
        self, variable: Variable, attr: str, unit: Unit | None, factor: float, offset: float = 0.0,
        **needs: Any,
    ) -> str:  # fmt: skip
        """`unit` is the receiver's."""
        if needs and variable.type == "String":
            problem = f'names "{variable.name}", which is text. Use a number.'
            raise KeyProblemError(needs["needed_by"], problem)
        if needs:
            needs["needed_by"] = dotted(needs["needed_by"][:-1])
        is_mean = bool(unit and unit.kind.endswith("power")) and variable.type != "String"
        port = _port(variable, factor=factor, offset=offset, is_mean=is_mean, **needs)
        self.part.params["outputs"][attr] = port
        self.names.append(attr)
        return attr

    def feed(self, variable: Variable, feed: Feed, key: KeyPath) -> str:
        """The output for a source, in kW."""
        name, unit = variable.name, self.unit(variable)
        if unit and (unit.name != "1" or not feed.unit):
            if unit.kind != "power":
                raise KeyProblemError(key, f'names "{name}", which is in {unit.name}. Use a power.')
            if feed.unit and UNITS[feed.unit].factor != unit.factor:
                problem = f'is {feed.unit}, but "{name}" is in {unit.name}. Remove it.'
                raise KeyProblemError((*key[:-1], "unit"), problem)
            to_kw = unit.factor / 1000
        else:
            try:
                to_kw = output_to_kw(feed.endpoint, feed.unit)
            except KeyProblemError as fault:
                raise fault.under(*key[:-1]) from None
        attr, factor = f"{name} for {dotted(key)}", feed.sign * to_kw
        return self.add_output(variable, attr, UNITS["kW"], factor, needed_by=key, least=0.0)

    def signals(self, entity: str, record: Sequence[str] | None, key: KeyPath) -> dict[str, Signal]:
        """By default, all of its outputs."""
        outputs = [v.name for v in self.fmu.variables.values() if v.is_output and v.is_scalar]
        signals = {}
        for number, name in enumerate(outputs if record is None else record):
            variable = self.variable(name, at := (*key, "record", number))
            own = self.unit(variable) if is_real(variable.type) else None
            field, unit = recorded(name, own)
            if field != name and field in self.fmu.variables:
                field = f"{name}[{unit and unit.name}]"
            way = (own and unit and conversion(own, unit)) or (1.0, 0.0)
            self.add_output(variable, field, unit, *way)
            signal = Signal(self.part, field, [entity], field, key=at)
            signals[f"{self.guest.name}.{entity}.{field}"] = signal
        return signals


def new_instance(
    blueprint: Blueprint, guest: Guest, fmu: Fmu, entity: GuestEntity, key: KeyPath
) -> Instance:
    """Without any start value or port."""
    clock, simulator = blueprint.clock, blueprint.simulators[guest.name]
    assert clock
    substeps = timedelta(seconds=clock.step_s) / guest.step if guest.step else 1.0
    if not substeps.is_integer():
        problem = f"does not divide the run's step of {clock.step_s:,} s. Use one that does."
        raise KeyProblemError((*simulator.key, "step"), problem)
    name = f"{guest.name}.{entity.name}" if guest.entities else guest.name
    about = {own: getattr(fmu, own) for own in ("version", "token", "identifier", "can_save")}
    params = {
        "archive": np.frombuffer(fmu.archive, np.uint8),
        "about": about | {"name": name},
        "start_values": [],
        "inputs": {},
        "outputs": {},
        "substeps": int(substeps),
        "start_time_s": guest.start_time_s or 0.0,
        "start_s": clock.start_s,
        "timezone": str(clock.timezone),
    }
    return Instance(
        fmu, guest, Part(guest.name, "Fmu", params, key=key), simulator.params["outputs"]
    )


def _port(variable: Variable, **more: Any) -> dict[str, Any]:
    return {"name": variable.name, "reference": variable.reference, "type": variable.type} | more
