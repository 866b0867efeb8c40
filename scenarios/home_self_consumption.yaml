# One home whose battery stores every surplus and covers every deficit.
# After section 4.1.2 of the thesis (see docs/validation.md). Assumed, as it does not give
# them: the BDEW day, the width of the bell, the step and the date.
# yaml-language-server: $schema=scenario.schema.json
name: home_self_consumption
start: 2025-01-15 00:00
timezone: Europe/Berlin
duration: 1d
step: 15min
seed: 1

homes:
  - name: home
    load: {profile: h0, day: winter-weekday, peak_kw: 11.3, noise_kw: 0.1}
    pv: {profile: bell, peak_kw: 15, noise_kw: 0.1}
    battery: {capacity_kwh: 10, power_kw: 30, efficiency: 0.95, initial_kwh: 0}

control:
  strategy: self_consumption
