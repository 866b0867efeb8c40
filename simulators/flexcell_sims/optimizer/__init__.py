"""Local model predictive control: each home shaves its own peaks."""
