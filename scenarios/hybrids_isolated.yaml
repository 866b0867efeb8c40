# Three hybrid stations over three July days, each on its own.
# After Chatziagorakis et al. (see docs/hybrids.md). What the paper does not give is marked
# "assumed". So is the whole weather, and only the direction of the results can be compared.
# yaml-language-server: $schema=scenario.schema.json
name: hybrids_isolated
start: 2025-07-14 00:00
timezone: Europe/Athens
duration: 3d
step: 15min
seed: 1

hybrids:
  stations:
    - name: one
      devices:
        - &load {name: load, load: {constant_kw: 1}}
        - &diesel {name: diesel, diesel: {max_kw: 1.1}}
        - {name: pv, pv: {profile: sine_pv, peak_kw: 2.7, scale: 0.8}} # 0.8 assumed
        - name: battery
          battery: &battery
            capacity_kwh: 96 # 2000 Ah at 48 V
            # The rest is assumed.
            power_kw: 10
            efficiency: 0.92
            initial_kwh: 44
            open_circuit_v: {0: 44, 20: 47, 50: 50, 80: 54, 100: 57}
            resistance_ohm: 0.004
      edges:
        - &charge {from: pv, to: battery}
        - &serve {from: battery, to: load}
        - &backup
          from: diesel
          to: battery
          when: {read: battery.voltage_v, below: 47, until: 48} # 48 assumed
      request: &request {read: battery.voltage_v, below: 50, until: 52}
      surplus: &surplus {read: battery.voltage_v, above: 56, until: 54}

    - name: two
      devices:
        - *load
        - *diesel
        - {name: pv, pv: {profile: sine_pv, peak_kw: 5.4, scale: 0.8}}
        - &wind
          name: wind
          wind: {speed: {mean_m_s: 5}, curve_kw: {3: 0, 6: 0.4, 9: 1.5, 12: 3, 25: 3}} # assumed
        - {name: battery, battery: {<<: *battery, initial_kwh: 88}}
      edges: [*charge, *serve, *backup, &turbine {from: wind, to: battery}]
      request: *request
      surplus: *surplus

    - name: three
      devices:
        - *load
        - *diesel
        - *wind
        - {name: pv, pv: {profile: sine_pv, peak_kw: 15, scale: 0.8}}
        - name: battery
          battery: {<<: *battery, capacity_kwh: 144, power_kw: 15, initial_kwh: 125} # 3000 Ah
        # The efficiencies and the tank are assumed, and so are the rules of both stacks.
        - {name: electrolyser, electrolyser: {max_kw: 4, efficiency: 0.6}}
        - {name: tank, hydrogen: {capacity_kwh: 1000, initial_kwh: 100}}
        - {name: fuel cell, fuel_cell: {max_kw: 4, efficiency: 0.5}}
      edges:
        - *charge
        - *serve
        - *backup
        - *turbine
        - from: battery
          to: electrolyser
          when: {read: battery.voltage_v, above: 56.5, until: 55}
        - {from: electrolyser, to: tank}
        - {from: tank, to: fuel cell}
        - from: fuel cell
          to: battery
          when: {read: battery.voltage_v, below: 48, until: 50}
      request: *request
      surplus: *surplus
