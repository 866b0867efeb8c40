# An OpenDSS model as it is, with a home for each customer on its own phase, and limits in volts.
# Needs the extra flexcell[opendss]. Name your own master file under grid.
# yaml-language-server: $schema=scenario.schema.json
name: feeder
start: 2025-06-02 00:00
timezone: Europe/Berlin
duration: 2d

grid:
  file: feeder.dss
  limits: {voltage_min_v: 216.2, voltage_max_v: 253}

homes:
  - name: house
    from_grid: all
    load: {profile: household, annual_kwh: {between: [2000, 6000]}}
    pv: {profile: bell, peak_kw: {between: [3, 4.6]}, share: 0.6}
    car: {power_kw: 3.7, share: 0.3}
