name: scenario
timezone: UTC
start: '2025-01-15 00:00:00+00:00'
step: 3h
duration: 1d
seed: 0
weather:
  reference: potsdam
homes:
- name: home
  count: 3
  load:
    annual_kwh:
      between:
      - 3000.0
      - 9000.0
    scale: 1.0
    noise_kw: 0.1
    shift: 0d
    profile: h0
  pv:
    peak_kw: 6.0
    scale: 1.0
    noise_kw: 0.0
    shift: 0d
    profile: bell
  battery:
    capacity_kwh:
      between:
      - 4.0
      - 12.0
    power_kw: 3.0
    efficiency: 0.9
    initial_kwh: 0.0
    target_kwh: 0.0
    self_discharge_pct_per_day: 0.0
  car:
    share: 0.7
    power_kw: 11.0
    annual_kwh: 6000.0
    min_power_kw: 0.0
  heat_pump:
    share: 0.7
    heat_loss_kw_per_k: 0.2
    kind: air
    emitters: radiators
    comfort_c:
    - 20.0
    - 22.0
    hot_water_kwh_per_day: 6.0
  power_factor: 1.0
- name: plain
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
  power_factor: 1.0
hubs: []
control:
  strategy: coordinated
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
grid:
  elements:
    bus:
    - name: mv
      vn_kv: 20.0
    - name: lv
      vn_kv: 0.4
    - name: end
      vn_kv: 0.4
    ext_grid:
    - bus: mv
      vm_pu: 1.0
    trafo:
    - std_type: 0.4 MVA 20/0.4 kV
      parallel: 1
      hv_bus: mv
      lv_bus: lv
    line:
    - std_type: NAYY 4x150 SE
      parallel: 1
      from_bus: lv
      to_bus: end
      length_km: 0.2
    load:
    - bus: end
      p_mw: 0.0
      q_mvar: 0.0
    sgen: []
  placement: in_turn
  three_phase: true
  limits: {}
  measures:
    feed_in_cap:
      share: 0.3
    envelopes:
      sharing: equal
    volt_var: {}
    tap_changer:
      vm_min_pu: 0.985
      vm_max_pu: 1.015
      step_pct: 2.5
      steps: 4
simulators: []
connections: []
instances:
  timeseries: 1
  predictor: 1
  optimizer: 1
  hems: 1
  ess: 1
