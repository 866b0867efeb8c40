# A feeder's next fifteen years, from an OpenDSS model.
# Name your own OpenDSS master file under grid.
# Try:
#   pip install dss-python
#   flexcell connect planning.yaml --at Orchard-8 --export-kw 10
#   flexcell plan planning.yaml --strategies none,none+feed_in_cap --draws 3
# yaml-language-server: $schema=scenario.schema.json
name: planning
start: 2025-05-05 00:00
timezone: Europe/Berlin
duration: 7d
weather: {reference: potsdam}

grid:
  file: feeder.dss
  limits: {voltage_min_v: 216.2, voltage_max_v: 253}

homes:
  - name: house
    from_grid: all
    load: {profile: household, annual_kwh: {between: [2000, 6000]}}
    pv: {kwp: {between: [3, 4.6]}, share: 0.2}
    car: {power_kw: 3.7, share: 0.1}
    heat_pump: {heat_loss_kw_per_k: {between: [0.12, 0.25]}, share: 0.1, phase: abc}

plan:
  years: [2026, 2030, 2035, 2040]
  shares:
    pv: {2026: 0.2, 2040: 0.9}
    car: {2026: 0.1, 2030: 0.4, 2040: 0.9}
    heat_pump: {2026: 0.1, 2040: 0.6}
