# Twenty homes, ten with a battery, that each shave their own peaks.
# After section 4.1.3 of the thesis (see docs/validation.md). Assumed, as it does not give
# them: the BDEW day, the width of the bell, the step and the date.
# yaml-language-server: $schema=scenario.schema.json
name: street_local
start: 2025-01-15 00:00
timezone: Europe/Berlin
duration: 1d
step: 15min
seed: 1

homes:
  - name: flexible
    count: 10
    load: {profile: h0, day: winter-weekday, peak_kw: 11.3, noise_kw: 0.1}
    pv: {profile: bell, peak_kw: 15, noise_kw: 0.1}
    battery: {capacity_kwh: 20, power_kw: 30, efficiency: 0.95, initial_kwh: 0}
  - name: inflexible
    count: 10
    load: {profile: h0, day: winter-weekday, peak_kw: 11.3, noise_kw: 0.1}
    pv: {profile: bell, peak_kw: 15, noise_kw: 0.1}

control:
  strategy: local
  horizon: 24h
  forecast: profile
  solver: exact
