# A month's statements for an Austrian community, from a folder of simulated meter files.
# yaml-language-server: $schema=scenario.schema.json
name: community_meters
start: 2025-04-01 00:00
timezone: Europe/Vienna
step: 15min
duration: 30d

homes:
  - name: member
    meters: meters

tariff:
  buy: 0.15
  sell: 0.06
  network_fee: {per_kwh: 0.0623, losses_per_kwh: 0.00554}
  levy_per_kwh: 0.023
  vat_pct: 20

community:
  country: at
  price: 0.11
  fee_per_kwh: 0.01
  membership:
    flat: {joins: 2025-04-15}
  owners:
    school-roof: {bakery: 0.6, farm: 0.4}
