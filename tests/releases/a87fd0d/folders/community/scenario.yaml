name: scenario
timezone: UTC
start: '2025-01-15 00:00:00+00:00'
step: 3h
duration: 1d
seed: 0
homes:
- name: roof
  load:
    peak_kw: 1.0
    scale: 1.0
    noise_kw: 0.2
    shift: 0d
    profile: h0
    day: winter-weekday
  pv:
    peak_kw: 7.0
    scale: 1.0
    noise_kw: 0.0
    shift: 0d
    profile: bell
  tariff:
    buy:
      00:00: 0.2
      07:00: 0.4
    sell: 0.05
    demand_charge_per_kw: 0.0
    peak_so_far_kw: 0.0
    wear_per_kwh: 0.0
  power_factor: 1.0
- name: cellar
  load:
    peak_kw: 2.0
    scale: 1.0
    noise_kw: 0.2
    shift: 0d
    profile: h0
    day: winter-weekday
  battery:
    capacity_kwh: 9.0
    power_kw: 2.0
    efficiency: 0.95
    initial_kwh: 0.0
    target_kwh: 0.0
    self_discharge_pct_per_day: 0.0
  power_factor: 1.0
- name: both
  load:
    peak_kw: 1.5
    scale: 1.0
    noise_kw: 0.2
    shift: 0d
    profile: h0
    day: winter-weekday
  pv:
    peak_kw: 4.0
    scale: 1.0
    noise_kw: 0.0
    shift: 0d
    profile: bell
  battery:
    capacity_kwh: 4.0
    power_kw: 3.0
    efficiency: 0.95
    initial_kwh: 0.0
    target_kwh: 0.0
    self_discharge_pct_per_day: 0.0
  power_factor: 1.0
- name: flat
  count: 2
  load:
    peak_kw: 1.2
    scale: 1.0
    noise_kw: 0.2
    shift: 0d
    profile: h0
    day: winter-weekday
  power_factor: 1.0
hubs: []
control:
  strategy: market
  horizon: 1d
  forecast: adaptive
  solver: exact
  solver_time_limit_s: 30.0
  delay_steps: 0
  grid_charging: false
tariff:
  buy: 0.3
  sell: 0.08
  demand_charge_per_kw: 0.0
  peak_so_far_kw: 0.0
  wear_per_kwh: 0.0
  currency: EUR
community:
  sharing: mid_market
  fee_per_kwh: 0.0
  network_fee_share: 1.0
simulators: []
connections: []
instances:
  timeseries: 1
  predictor: 1
  optimizer: 1
  hems: 1
  ess: 1
