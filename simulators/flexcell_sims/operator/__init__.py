"""The grid operator's limits on the homes' power: a feed-in cap, dimming and envelopes."""

LIMITS = ("import_limit_kw", "export_limit_kw", "dimming_limit_kw")
"""The outputs with each home's limits, in the order of their rows in `hems.limit_enforcer`."""
