# A heat pump in a mosaik simulator of your own, which reacts to the grid's voltage.
# yaml-language-server: $schema=scenario.schema.json
name: own_simulator
start: 2025-01-15 00:00
timezone: Europe/Berlin

simulators:
  - name: heating
    python: heat_pump:HeatPump
    params: {step_s: $step_s}
    entities:
      - {name: house, model: House, params: {rated_kw: 3}, record: [room_c]}

connections:
  - {from: grid.vm_min_pu, to: heating.house.vm_pu, delayed: true, initial: 1}

homes:
  - name: heated
    load: {simulator: heating.house.power_kw}
  - name: neighbour
    count: 8
    load: {profile: h0, day: winter-weekday, peak_kw: 6}

grid: {network: kerber_landnetz_freileitung_1}
