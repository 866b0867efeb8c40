# A winter week of a village with PV, batteries, electric cars and heat pumps, on its feeder.
# yaml-language-server: $schema=scenario.schema.json
name: village
start: 2025-01-06 00:00
timezone: Europe/Berlin
duration: 7d
weather: {reference: potsdam}

homes:
  - name: house
    count: 57
    load: {profile: household, annual_kwh: {between: [2500, 6000]}}
    pv: {kwp: {between: [5, 12]}, share: 0.6}
    battery: {capacity_kwh: 10, power_kw: 5, share: 0.3}
    car: {power_kw: 11, annual_kwh: {between: [1500, 3500]}, share: 0.4}
    heat_pump: {heat_loss_kw_per_k: {between: [0.15, 0.3]}, hot_water_kwh_per_day: 6, share: 0.5}

control: {strategy: coordinated}
grid: {network: kerber_dorfnetz, placement: random}
