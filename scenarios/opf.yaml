# A June week on an overhead line with too much PV: the least bills within the grid's limits.
# Try:
#   flexcell compare opf.yaml --strategies price+envelopes,opf,opf:perfect
# Add `communication: {loss: 0.05}` to see what lost messages do to them.
# yaml-language-server: $schema=scenario.schema.json
name: opf
start: 2025-06-14 00:00
timezone: Europe/Berlin
duration: 7d
weather: {reference: potsdam}

homes:
  - name: farm
    count: 13
    load: {profile: household, annual_kwh: {between: [3000, 7000]}}
    pv: {kwp: {between: [10, 25]}}
    battery: {capacity_kwh: 15, power_kw: 7, share: 0.6}
    car: {power_kw: 11, share: 0.5}

tariff: {buy: {"00:00": 0.24, "06:00": 0.34, "22:00": 0.24}, sell: 0.08}
carbon: 380
control: {strategy: opf}
grid: {network: kerber_landnetz_freileitung_1, limits: {vm_max_pu: 1.04}}
