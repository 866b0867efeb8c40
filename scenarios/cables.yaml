# A feeder's next fifteen years, from a table of cables and customers.
# Put your own table in place of cables.csv. See docs/grid-files.md.
# Try:
#   flexcell connect cables.yaml --at Orchard-8 --import-kw 11
#   flexcell plan cables.yaml --strategies none,coordinated --draws 3
# yaml-language-server: $schema=scenario.schema.json
name: cables
start: 2025-01-06 00:00
timezone: Europe/Berlin
duration: 7d
weather: {reference: potsdam}

grid:
  file: cables.csv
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
