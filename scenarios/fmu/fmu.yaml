# A heated house as an FMU, which reads the weather and its own voltage.
# Needs the extra flexcell[fmu]. `flexcell init fmu` builds house.fmu from house.py with pythonfmu3.
# yaml-language-server: $schema=scenario.schema.json
name: fmu
start: 2025-01-15 00:00
timezone: Europe/Berlin
weather: {reference: potsdam}

simulators:
  - {name: house, fmu: house.fmu, step: 1min, params: {P_rated: 4000, U_min: 227}}

connections:
  - {from: weather.air_c, to: house.T_air}
  - {from: homes.heated.vm_pu, to: house.U, delayed: true, initial: 1}

homes:
  - name: neighbour
    count: 8
    load: {profile: h0, day: winter-weekday, peak_kw: 6}
  - name: heated
    load:
      - {profile: h0, annual_kwh: 3000}
      - {simulator: house.P}

grid: {network: kerber_landnetz_freileitung_1}
