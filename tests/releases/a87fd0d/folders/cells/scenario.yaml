name: scenario
timezone: UTC
start: '2025-01-15 00:00:00+00:00'
step: 3h
duration: 1d
seed: 0
homes:
- name: flexible
  count: 2
  load:
    peak_kw: 11.3
    scale: 1.0
    noise_kw: 0.3
    shift: 0d
    profile: h0
    day: winter-weekday
  pv:
    peak_kw: 15.0
    scale: 1.0
    noise_kw: 0.0
    shift: 0d
    profile: bell
  battery:
    capacity_kwh: 20.0
    power_kw: 30.0
    efficiency: 0.95
    initial_kwh: 0.0
    target_kwh: 0.0
    self_discharge_pct_per_day: 0.0
  power_factor: 1.0
- name: fixed
  count: 2
  load:
    peak_kw: 11.3
    scale: 1.0
    noise_kw: 0.3
    shift: 0d
    profile: h0
    day: winter-weekday
  pv:
    peak_kw: 15.0
    scale: 1.0
    noise_kw: 0.0
    shift: 0d
    profile: bell
  power_factor: 1.0
hubs: []
control:
  strategy: cells
  horizon: 1d
  forecast: adaptive
  solver: exact
  solver_time_limit_s: 30.0
  delay_steps: 0
  grid_charging: false
simulators: []
connections: []
instances:
  timeseries: 1
  predictor: 1
  optimizer: 1
  hems: 1
  ess: 1
