"""The public goods game on a cellular automaton."""
