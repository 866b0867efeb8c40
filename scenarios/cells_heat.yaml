# A block of two houses with PV, heat pumps and tanks, as energy cells with two carriers.
# The heat pumps fill the tanks from the PV surplus, and rest while the tanks last. See docs/cells.md.
# All sizes are assumed.
# yaml-language-server: $schema=scenario.schema.json
name: cells_heat
start: 2025-03-20 00:00
duration: 3d
step: 15min

cells:
  name: block
  strategy: greedy
  rounds: 3
  children:
    - name: north
      children:
        - {name: north flats, consumer: {profile: h0, annual_kwh: 18000}}
        - {name: north roof, producer: {profile: bell, peak_kw: 12}}
        - {name: north battery, storage: {capacity_kwh: 10, power_kw: 3, min_power_kw: 1}}
        - {name: north rooms, carrier: heat, consumer: {constant_kw: 6}}
        - {name: north tank, carrier: heat, storage: {capacity_kwh: 50, power_kw: 15}}
        - {name: north pump, converter: {from: electricity, to: {heat: 3.2}, max_kw: 15, min_kw: 4}}
    - name: south
      children:
        - {name: south flats, consumer: {profile: h0, annual_kwh: 12000}}
        - {name: south roof, producer: {profile: bell, peak_kw: 20}}
        - {name: south battery, storage: {capacity_kwh: 15, power_kw: 4, min_power_kw: 1.5}}
        - {name: south rooms, carrier: heat, consumer: {constant_kw: 4}}
        - {name: south tank, carrier: heat, storage: {capacity_kwh: 40, power_kw: 12}}
        - {name: south pump, converter: {from: electricity, to: {heat: 2.8}, max_kw: 12}}
