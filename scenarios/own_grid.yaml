# A short feeder listed element by element, with batteries that keep each home in a band.
# The feeder and its customers are made up.
# yaml-language-server: $schema=scenario.schema.json
name: own_grid
start: 2025-06-02 00:00
timezone: Europe/Berlin
duration: 2d

homes:
  - name: house
    count: 6
    bus: lane end
    load: {profile: h25, annual_kwh: 4500, noise_kw: 0.05}
    pv: {profile: bell, peak_kw: 8}
    battery: {capacity_kwh: 10, power_kw: 5, initial_kwh: 2}
  - name: bakery
    bus: corner
    power_factor: 0.95
    load: {profile: g5, annual_kwh: 60000}

control:
  strategy: min_max
  import_limit_kw: 0
  export_limit_kw: 6

grid:
  elements:
    bus:
      - {name: supply, vn_kv: 20}
      - {name: station, vn_kv: 0.4}
      - {name: corner, vn_kv: 0.4}
      - {name: lane end, vn_kv: 0.4}
    ext_grid:
      - {bus: supply}
    trafo:
      - {hv_bus: supply, lv_bus: station, std_type: 0.25 MVA 20/0.4 kV}
    line:
      - {from_bus: station, to_bus: corner, length_km: 0.15, std_type: NAYY 4x150 SE}
      - {from_bus: corner, to_bus: lane end, length_km: 0.2, std_type: NAYY 4x50 SE}
