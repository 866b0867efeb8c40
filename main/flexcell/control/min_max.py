"""Each battery keeps its home's net power between two limits for as long as it can."""

from flexcell.control.strategy import Fleet, Strategy

_LIMITS = ("import_limit_kw", "export_limit_kw")


def wire(fleet: Fleet) -> None:
    fleet.add_hems("MinMaxHEMS", **{key: getattr(fleet.inputs.homes, key) for key in _LIMITS})


STRATEGY = Strategy(wire, keys=lambda control: _LIMITS)
