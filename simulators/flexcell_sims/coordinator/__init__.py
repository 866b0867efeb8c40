"""Upper-level model predictive control: shaves the peaks of the sum of all plans."""
