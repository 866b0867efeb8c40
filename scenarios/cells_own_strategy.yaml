# Two stores under a strategy of your own, from the file beside this one.
# yaml-language-server: $schema=scenario.schema.json
name: cells_own_strategy
start: 2025-06-02 00:00

cells:
  name: farm
  strategy: fullest_first:share
  children:
    - {name: roof, producer: {profile: bell, peak_kw: 8}}
    - {name: house, consumer: {profile: h25, annual_kwh: 6000}}
    - {name: cellar, storage: {capacity_kwh: 10, power_kw: 3, initial_kwh: 2}}
    - {name: barn, storage: {capacity_kwh: 15, power_kw: 3, initial_kwh: 6}}
