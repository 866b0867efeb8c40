# One home with MPC, under 1 kW of noise.
# After section 4.2.1 of the thesis (see docs/validation.md). Assumed, as it does not give
# them: the BDEW day, the width of the bell, the step and the date.
# Noise this strong adds energy to the PV at night, which the run warns of.
# yaml-language-server: $schema=scenario.schema.json
name: home_noisy
start: 2025-01-15 00:00
timezone: Europe/Berlin
duration: 1d
step: 15min
seed: 1

homes:
  - name: home
    load: {profile: h0, day: winter-weekday, peak_kw: 11.3, noise_kw: 1}
    pv: {profile: bell, peak_kw: 15, noise_kw: 1}
    battery: {capacity_kwh: 10, power_kw: 30, efficiency: 0.95, initial_kwh: 0}

control:
  strategy: local
  horizon: 24h
  forecast: profile
  solver: exact
