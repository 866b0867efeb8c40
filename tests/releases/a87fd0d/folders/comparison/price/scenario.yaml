name: scenario
timezone: UTC
start: '2025-01-15 00:00:00+00:00'
step: 3h
duration: 1d
seed: 0
homes:
- name: home
  load:
    peak_kw: 11.3
    scale: 1.0
    noise_kw: 0.0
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
    capacity_kwh: 10.0
    power_kw: 30.0
    efficiency: 0.95
    initial_kwh: 0.0
    target_kwh: 0.0
    self_discharge_pct_per_day: 0.0
  power_factor: 1.0
hubs: []
control:
  strategy: price
  horizon: 1d
  forecast: adaptive
  solver: exact
  solver_time_limit_s: 30.0
  delay_steps: 0
  grid_charging: false
tariff:
  buy:
    00:00: 0.2
    06:00: 0.35
  sell: 0.08
  demand_charge_per_kw: 2.0
  peak_so_far_kw: 0.0
  wear_per_kwh: 0.0
  currency: EUR
simulators: []
connections: []
instances:
  timeseries: 1
  predictor: 1
  optimizer: 1
  hems: 1
  ess: 1
