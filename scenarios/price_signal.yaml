# One price for all: every battery charges when it falls, and the feeder's peak soars.
# The prices are made up.
# Try:
#   flexcell compare price_signal.yaml --strategies self_consumption,coordinated,price
# yaml-language-server: $schema=scenario.schema.json
name: price_signal
start: 2025-01-15 00:00
timezone: Europe/Berlin
duration: 2d
step: 30min
seed: 1

homes:
  - name: house
    count: 20
    load: {profile: h25, annual_kwh: 6000, noise_kw: 0.1}
    pv: {profile: bell, peak_kw: 2}
    battery: {capacity_kwh: 10, power_kw: 5}

tariff:
  buy: {00:00: 0.28, 02:00: 0.15, 04:00: 0.28, 17:00: 0.42, 21:00: 0.28}
  sell: 0.08
  wear_per_kwh: 0.03

control:
  strategy: price
  grid_charging: true

grid: {network: kerber_dorfnetz}
