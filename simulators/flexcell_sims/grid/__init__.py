"""AC power flow on a network, balanced or by phase."""

TOTALS = (
    "p_kw",
    "q_kvar",
    "loss_kw",
    "vm_min_pu",
    "vm_max_pu",
    "line_loading_max_pct",
    "trafo_loading_max_pct",
    "converged",
)
"""The outputs that describe the network as a whole."""

VIOLATIONS = ("buses_violated", "branches_violated", "buses_too_low", "buses_too_high")
"""How many buses, and how many lines, transformers and switches, break a limit in a step. Then how
many of those buses are below their band, and how many above it."""

BY_PHASE = ("vm_a_pu", "vm_b_pu", "vm_c_pu", "unbalance_pct")
"""What a three-phase power flow adds for each bus."""

CURRENTS = ("current_a_a", "current_b_a", "current_c_a", "current_n_a")
"""And for each branch. The last is that of a line's neutral wire. For a transformer, the first are
those of its low side, and the last is the highest of any other side, referred to the low one."""

AT_HOMES = ("voltage_min_v", "voltage_max_v")
"""The extremes over what the homes get: their own phases, against the neutral."""
