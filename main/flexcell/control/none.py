"""The batteries stay idle, and cars and heat pumps run uncontrolled."""

from flexcell.control.strategy import Strategy

STRATEGY = Strategy(lambda fleet: None, steers=(), simulators=(), is_per_home=False)
