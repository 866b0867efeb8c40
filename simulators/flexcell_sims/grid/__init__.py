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
