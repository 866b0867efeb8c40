# An energy hub for electricity, heat and cooling, dispatched a day ahead.
# The devices, the gas price and the order of the power prices are those of the paper on a micro
# energy grid (see docs/hubs.md). Its tables are lost, so every other number is assumed.
# yaml-language-server: $schema=scenario.schema.json
name: hub
start: 2025-07-14 00:00
timezone: Asia/Shanghai # assumed
duration: 1d
step: 1h

hubs:
  - name: campus
    currency: CNY
    demand: # assumed
      electricity: {profile: g0, day: summer-weekday, peak_kw: 110}
      heat: {profile: h0, day: summer-weekday, peak_kw: 60}
      cooling: {profile: g1, day: summer-weekday, peak_kw: 120}
    pv: {profile: bell, peak_kw: 60} # assumed
    supply:
      electricity: # assumed: selling pays less in the valley, the same when flat, more at peak
        buy: {07:00: 0.75, 10:00: 1.3, 15:00: 0.75, 18:00: 1.3, 21:00: 0.75, 23:00: 0.4}
        sell: {07:00: 0.75, 10:00: 1.45, 15:00: 0.75, 18:00: 1.45, 21:00: 0.75, 23:00: 0.25}
        max_kw: 200
      gas: {buy: 0.35, max_kw: 600} # the limit is assumed
    converters: # ratings and efficiencies are assumed
      - {name: gas turbine, from: gas, to: {electricity: 0.35}, max_kw: 100, min_kw: 10}
      - {name: gas boiler, from: gas, to: {heat: 0.9}, max_kw: 100}
      - {name: electric chiller, from: electricity, to: {cooling: 3}, max_kw: 120}
      - {name: absorption chiller, from: heat, to: {cooling: 1.2}, max_kw: 80}
    storages: # assumed
      - {name: battery, carrier: electricity, capacity_kwh: 120, power_kw: 30, initial_kwh: 24}
      - {name: heat store, carrier: heat, capacity_kwh: 150, power_kw: 40, initial_kwh: 30}
    response: {electricity: 1min, cooling: 5min, heat: 10min} # assumed
