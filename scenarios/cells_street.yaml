# The twenty homes of "neighborhood" as energy cells, in a tree along the grid's feeders.
# Compare it with MPC on the same street: --set control.strategy=coordinated
# yaml-language-server: $schema=scenario.schema.json
name: cells_street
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

control: {strategy: cells}
cells: {strategy: equal_request_1}

grid: {network: kerber_dorfnetz}
