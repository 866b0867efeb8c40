# A town of 10,000 coordinated homes, each with a battery.
# The homes are those of street_coordinated. docs/benchmarks.md says what larger runs take.
# yaml-language-server: $schema=scenario.schema.json
name: town
start: 2025-01-15 00:00
timezone: Europe/Berlin
duration: 1d
step: 15min
seed: 1

homes:
  - name: home
    count: 10000
    load: {profile: h0, day: winter-weekday, peak_kw: 11.3, noise_kw: 0.1}
    pv: {profile: bell, peak_kw: 15, noise_kw: 0.1}
    battery: {capacity_kwh: 20, power_kw: 30, efficiency: 0.95, initial_kwh: 0}

control:
  strategy: coordinated
  horizon: 24h
  forecast: profile
