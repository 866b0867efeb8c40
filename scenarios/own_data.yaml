# One home from a CSV file, with a forecast that learns its days.
# The values in meter.csv are made up. Put your own file in its place.
# yaml-language-server: $schema=scenario.schema.json
name: own_data
start: 2025-05-05 00:00
timezone: Europe/Berlin
duration: 7d
step: 30min

homes:
  - name: mine
    load: {file: meter.csv, column: consumed, unit: kWh}
    pv: {file: meter.csv, column: generated, unit: kWh}
    battery: {capacity_kwh: 10, power_kw: 5, initial_kwh: 3}

control:
  strategy: local
  forecast: average
