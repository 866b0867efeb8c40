"""AC power flow on a pandapower network."""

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

VIOLATIONS = ("buses_violated", "branches_violated")
"""How many buses, and how many lines, transformers and switches, break a limit in a step."""

BY_PHASE = ("vm_a_pu", "vm_b_pu", "vm_c_pu", "unbalance_pct")
"""What a three-phase power flow adds for each bus."""
