# A spring week of a street that shares its PV: four houses with it, seven flats and a shop without.
# yaml-language-server: $schema=scenario.schema.json
name: community
start: 2025-04-07 00:00
timezone: Europe/Berlin
step: 1h
duration: 7d
weather: {reference: potsdam}

homes:
  - name: house
    count: 4
    load: {profile: household, annual_kwh: {between: [3000, 5500]}}
    pv: {kwp: {between: [6, 12]}}
    battery: {capacity_kwh: 10, power_kw: 5, share: 0.75}
    car: {power_kw: 11, share: 0.5}
  - name: flat
    count: 7
    load: {profile: household, annual_kwh: {between: [1500, 3000]}}
  - name: shop
    load: {profile: g0, annual_kwh: 12000}
    tariff: {buy: 0.26}

tariff: {buy: 0.32, sell: 0.08}
community: {sharing: mid_market, fee_per_kwh: 0.01}
control: {strategy: market}
