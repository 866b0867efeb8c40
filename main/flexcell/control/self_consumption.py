"""Each battery keeps its home's net power at zero for as long as it can."""

from flexcell.control.strategy import Strategy

STRATEGY = Strategy(lambda fleet: fleet.add_hems("SetPointHEMS"), shares_batteries=True)
