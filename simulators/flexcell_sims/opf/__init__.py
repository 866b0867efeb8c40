"""The least sum of bills within the grid's limits. docs/control.md gives the method."""

KINDS = ("car", "heat_pump", "battery", "pv", "load")
"""The first axis of the planned powers, all of which are positive when drawn."""
BATTERY, PV, LOAD = range(2, len(KINDS))
