"""Controls and other elements that act on the flow: what is taken, warned of or refused."""

import math

import numpy as np

from flexcell.readers.grids.opendss.circuit import Part
from flexcell.readers.grids.opendss.items import Item, last_of
from flexcell.readers.grids.opendss.model import Model
from flexcell.readers.grids.opendss.powers import curve_of
from flexcell.readers.grids.opendss.syntax import ScriptError, is_yes, items_of

_OFF = "Add enabled=no"
_CONTROLS = {
    "regcontrol": f"changes a transformer's taps. {_OFF}, and use grid.measures.tap_changer.",
    "capcontrol": f"switches a capacitor. {_OFF}, and give the capacitor its states.",
    "storagecontroller": f"steers storage. {_OFF}, and choose a control.strategy.",
    **dict.fromkeys(
        ("gendispatcher", "upfccontrol", "espvlcontrol"),
        f"steers other elements, which flexcell cannot follow. {_OFF}.",
    ),
}
_DEVICES = {
    "storage": f"is a battery. {_OFF}, and give a home a battery in the scenario.",
    **dict.fromkeys(
        ("isource", "vccs", "upfc", "indmach012", "vsconverter"),
        f"has no model in flexcell. {_OFF}, or put a Load or a Generator in its place.",
    ),
    **dict.fromkeys(
        ("gicsource", "gicline", "gictransformer"), f"has no model in flexcell. {_OFF}."
    ),
}
_SWITCHES = ("swtcontrol", "fuse", "relay", "recloser")
_SHAPES = {"daily", "yearly", "duty"}
_LEAST_V, _MOST_V = 115, 345


def check_and_switch(model: Model) -> None:
    """Refuses what the records cannot hold, and opens the switches that start open."""
    for item in model.items.all:
        if item in model.solved_with and item.number("maxtapchange", 1):
            told = "In OpenDSS, {} would act in the model's Solve, before being switched off."
            model.notes.warn(f"{told} Here taps and capacitors stay as written.", str(item))
        if item.is_enabled:
            with item.place.blamed():
                if problem := _problem(model, item):
                    model.notes.refuse(item.place, str(item), problem)
                elif item.kind in _SWITCHES:
                    _switch(model, item)


def _problem(model: Model, item: Item) -> str | None:
    kind, given = item.kind, item.given
    if kind in _CONTROLS:
        return _CONTROLS[kind] if model.has_controls_on and item.number("maxtapchange", 1) else None
    if kind in _DEVICES:
        return None if _is_idle(item) else _DEVICES[kind]
    if kind == "vsource" and _SHAPES & set(given):
        return "has a voltage that follows a shape. Remove the shape, and set its pu."
    if kind == "fault" and item.number("ontime", 0) > 0:
        return f"starts at a later time. {_OFF}."
    if kind == "load" and "growth" in given and model.numbers.get("year"):
        return "grows by its own shape. Remove Set Year, and use Set LoadMult."
    if kind in ("generator", "pvsystem"):
        number = item.number("model", 1)
        if {"usermodel", "shaftmodel"} & set(given) or number == (6 if kind == "generator" else 3):
            return "has a user's model, which is a program. Remove that, and use model=1."
        if number == 3 or given.get("controlmode", "").lower() == "gfm":
            return "holds its voltage. Use model=1 with a power factor, or a Vsource."
        is_forced = is_yes(given.get("forceon", "no"))
        if (item.number("dispvalue", 0) > 0 and not is_forced) or is_yes(
            given.get("usefuel", "no")
        ):
            return "runs by a dispatch value or its fuel. Remove that, and give it a daily shape."
    return None


def _is_idle(item: Item) -> bool:
    if item.kind == "isource":
        return not item.number("amps", 0)
    drivers = {*_SHAPES, "dischargetrigger", "chargetrigger", "timechargetrig", "kw", "kvar"}
    is_resting = item.given.get("state", "idling")[0] in "iI" and not drivers & set(item.given)
    is_full = not {"%stored", "kwhstored"} & set(item.given)  # Else it charges at night.
    return item.kind == "storage" and is_resting and is_full and not item.number("%idlingkw", 1)


def _switch(model: Model, control: Item) -> None:
    given = control.given
    key = last_of(control, "state", "action") or last_of(control, "normal")
    states = [state[:1] in ("o", "O", "t", "T") for state in items_of(given[key])] if key else []
    if not any(states):
        return
    role = "switched" if "switchedobj" in given else "monitored"
    kind, _, name = given.get(f"{role}obj", "").partition(".")
    if not (item := model.items.find(kind.lower(), name)):
        raise ScriptError(f"{control} opens no known element. Correct its SwitchedObj.")
    terminal = round(control.number(f"{role}term", 1))
    is_by_phase = control.kind == "fuse" and key != "action"
    for phase, is_open in enumerate(states, 1):
        item.switched.append((terminal, phase if is_by_phase else 0, is_open))


def inverter_warnings(model: Model, parts: list[Part]) -> None:
    """The scenario chooses how inverters act, so the file's controls only suggest its keys."""
    systems = [part for part in parts if part.item.kind == "pvsystem"]
    for item in model.items.all if model.has_controls_on and systems else ():
        if item.kind in ("invcontrol", "expcontrol") and item.is_enabled:
            listed = item.given.get(last_of(item, "derlist", "pvsystemlist") or "", "")
            names = {name.lower().removeprefix("pvsystem.") for name in items_of(listed)}
            first = next((own for own in systems if own.item.name.lower() in names), systems[0])
            rated_v = 1e3 * first.values["kv"] / (math.sqrt(3) if first.values["phases"] > 1 else 1)
            keys = [_key(name, points, rated_v) for name, points in _curves(model, item).items()]
            advice = "Choose volt_var or volt_watt in grid.measures, which cannot equal it."
            if keys and all(keys):
                advice = f"For its curves, add to grid.measures: {', '.join(keys)}"
            told = "{} is not applied, since the scenario chooses the inverters' control."
            model.notes.warn(f"{told} {advice}", str(item))


def _curves(model: Model, item: Item) -> dict[str, list[tuple[float, float]]]:
    """Pairs of a voltage in pu and a share."""
    if item.kind == "expcontrol":
        slope, bias = item.number("slope", 50) or math.inf, item.number("qbias", 0)
        shares = item.number("qmaxlag", 0.44), -item.number("qmaxlead", 0.44)
        middle_pu = item.number("vreg", 1) or 1
        return {"volt_var": [(middle_pu + (bias - share) / slope, share) for share in shares]}
    mode = item.given.get(last_of(item, "mode", "combimode") or "", "voltvar").lower()
    uses = {"volt_var": ("vvc_curve1", "voltv"), "volt_watt": ("voltwatt_curve", "voltw")}
    found = {}
    for name, (key, start) in uses.items():
        if mode.startswith((start, "vv_vw")) and (curve := curve_of(model, item, key)):
            found[name] = list(zip(curve.arrays["x"], curve.arrays["y"], strict=False))
    return found


def _key(name: str, points: list[tuple[float, float]], rated_v: float) -> str:
    """Empty if no curve of a scenario has that form."""
    volts, shares = np.array(points).T * [[rated_v], [1]]
    if (np.diff(shares) > 0).any() or not _LEAST_V <= rated_v <= _MOST_V:
        return ""
    inside = np.clip(volts, _LEAST_V, _MOST_V)
    shares = np.where(inside == volts, shares, np.interp(inside, volts, shares))
    shares = np.clip(shares, -1 if name == "volt_var" else 0, 1)
    if len(changes := np.flatnonzero(np.diff(shares))):  # A curve stays level beyond its ends.
        kept = slice(changes[0], changes[-1] + 2)
        inside, shares = inside[kept], shares[kept]
    if len(inside) < 2 or (np.diff(inside.round(1)) <= 0).any():
        return ""
    pairs = ", ".join(
        f"[{round(v, 1):g}, {s + 0:.4g}]" for v, s in zip(inside, shares, strict=True)
    )
    return f"{name}: {{points_v: [{pairs}]}}"
