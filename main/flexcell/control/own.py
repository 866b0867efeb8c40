"""A user's strategy, which wiring/controller.py wires."""

from flexcell.control.strategy import ALL_DEVICES, Strategy

STRATEGY = Strategy(
    lambda fleet: None,
    steers=ALL_DEVICES,
    simulators=(),
    talks=True,
    is_per_home=False,
    needs_own_load=False,
    charges_from="unknown",
)
