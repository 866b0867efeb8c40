# A controller of your own, in night_charge.py, on a time-of-use tariff.
# The prices are made up.
# Try:
#   flexcell compare own_controller.yaml --strategies self_consumption,price,night_charge:decide \
#     --set control.grid_charging=true --set duration=14d
# yaml-language-server: $schema=scenario.schema.json
name: own_controller
start: 2025-02-01 00:00
timezone: Europe/Berlin
duration: 1d
step: 1h
weather: {reference: potsdam}

homes:
  - name: house
    count: 12
    load: {profile: household, annual_kwh: {between: [3000, 7000]}}
    pv: {kwp: {between: [3, 8]}}
    battery: {capacity_kwh: 8, power_kw: 4}

tariff:
  buy: {00:00: 0.18, 06:00: 0.32, 17:00: 0.45, 21:00: 0.32}
  sell: 0.08

control: {strategy: night_charge:decide}
grid: {network: kerber_dorfnetz}
