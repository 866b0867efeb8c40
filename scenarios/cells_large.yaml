# A random system of energy cells, of the size of the paper's large example.
# See docs/cells.md. Assumed, as the paper does not give them: the hours of the humps, the losses,
# the spread of the capacities, and a fan-out that gives its 75 hierarchical controllers.
# yaml-language-server: $schema=scenario.schema.json
name: cells_large
start: 2025-01-15 00:00
duration: 1d
step: 1min
seed: 1

cells:
  name: top
  strategy: greedy
  use_neighbors: true
  random:
    height: 6
    fan_out: 1.8
    neighbors: 3
    consumer: {profile: sine_load, peak_kw: 3}
    producer: {profile: sine_pv, peak_kw: 6}
    storage:
      capacity_kwh: 20
      power_kw: 5
      min_power_kw: 1
      efficiency: 0.95
      self_discharge_pct_per_day: 1
