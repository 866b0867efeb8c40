"""Speed and memory, each as a ratio of two ways measured side by side. `make bench` runs them."""

from pathlib import Path

SCENARIOS = Path(__file__).parents[1] / "scenarios"
