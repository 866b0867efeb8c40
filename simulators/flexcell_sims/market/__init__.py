"""A local market: the stores bid what a kWh is worth to them, and one price clears each step."""
