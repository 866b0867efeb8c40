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
  power_factor: 0.95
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
hybrids:
  stations:
  - name: o'dd", \ <b>
    devices:
    - name: pv
      pv:
        scale: 1.0
        noise_kw: 0.0
        shift: 0d
        constant_kw: 3.0
    - name: load
      load:
        scale: 1.0
        noise_kw: 0.0
        shift: 0d
        constant_kw: 1.0
    - name: battery
      battery:
        capacity_kwh: 20.0
        power_kw: 5.0
        efficiency: 1.0
        initial_kwh: 10.0
        target_kwh: 0.0
        self_discharge_pct_per_day: 0.0
        resistance_ohm: 0.0
    edges:
    - from: pv
      to: battery
    - from: battery
      to: load
    surplus:
      read: battery.soc_pct
      above: 0.0
  - name: taker
    devices:
    - name: load
      load:
        scale: 1.0
        noise_kw: 0.0
        shift: 0d
        constant_kw: 1.0
    - name: battery
      battery:
        capacity_kwh: 20.0
        power_kw: 5.0
        efficiency: 1.0
        initial_kwh: 10.0
        target_kwh: 0.0
        self_discharge_pct_per_day: 0.0
        open_circuit_v:
          '0.0': 46.0
          '100.0': 56.0
        resistance_ohm: 0.0
    edges:
    - from: battery
      to: load
    request:
      read: battery.soc_pct
      below: 90.0
  - name: tied
    devices:
    - name: grid
      grid:
        max_kw: 5.0
    - name: load
      load:
        scale: 1.0
        noise_kw: 0.0
        shift: 0d
        constant_kw: 2.0
    edges:
    - from: grid
      to: load
  exchange:
    max_kw: 1.5
    efficiency: 1.0
game:
  rows: 3
  columns: 1
  neighborhood: moore
  radius: 1
  edges: periodic
  beta: 2.0
  investment: stations
  defectors: []
  serve_first: lowest
hubs:
- name: campus
  demand:
    electricity:
      scale: 1.0
      noise_kw: 0.0
      shift: 0d
      constant_kw: 50.0
    heat:
      scale: 1.0
      noise_kw: 0.0
      shift: 0d
      constant_kw: 90.0
  supply:
    electricity:
      buy: 0.8
      sell: 0.3
      max_kw: 200.0
    gas:
      buy:
        00:00: 0.5
        06:00: 0.2
        '12:00': 0.6
      max_kw: 500.0
  converters:
  - name: boiler
    from: gas
    to:
      heat: 0.9
    max_kw: 100.0
    min_kw: 0.0
  storages:
  - capacity_kwh: 200.0
    power_kw: 50.0
    efficiency: 0.95
    initial_kwh: 0.0
    target_kwh: 0.0
    self_discharge_pct_per_day: 0.0
    name: o'dd", \ <b>
    carrier: heat
  response:
    heat: 10min
  dispatch: day_ahead
  bus: lv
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
  three_phase: false
  limits: {}
  measures: {}
simulators: []
connections: []
instances:
  timeseries: 1
  predictor: 1
  optimizer: 1
  hems: 1
  ess: 1
