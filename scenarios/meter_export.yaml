# A week of a meter export. Its file has a whole year, to try "flexcell size" on.
# The values in meter_year.csv are simulated: a household of 5,000 kWh, and 8 kWp in Potsdam.
# The tariffs to try it with have a file: tariffs.yml
# Try:
#   flexcell size meter_year.csv --timezone Europe/Berlin --tariffs tariffs.yml \
#     --battery-kwh 0,5,10 --cost-per-kwh 350 --pv-kwp 0,4,8 --pv-cost-per-kwp 1100 \
#     --weather potsdam
# yaml-language-server: $schema=scenario.schema.json
name: meter_export
start: 2025-06-02 00:00
timezone: Europe/Berlin
duration: 7d
step: 1h

homes:
  - name: mine
    meter:
      import: {file: meter_year.csv, column: Import (Wh)}
      export: {file: meter_year.csv, column: Export (Wh)}
    battery: {capacity_kwh: 10, power_kw: 5}

tariff: {buy: 0.35, sell: 0.08}
