"""The homes are leaves of the tree of cells, which is wired whenever there is one."""

from flexcell.control.strategy import ALL_DEVICES, Strategy

STRATEGY = Strategy(
    lambda fleet: None,
    steers=ALL_DEVICES,
    simulators=(),
    talks=True,
    is_per_home=False,
    needs_own_load=False,
    charges_from="anywhere",
)
