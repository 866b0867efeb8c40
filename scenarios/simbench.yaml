# A SimBench village with its own load and PV profiles, and a battery wherever there is PV.
# Needs "pip install simbench". Its profiles are from 2016, and are laid over any year's dates.
# yaml-language-server: $schema=scenario.schema.json
name: simbench
start: 2025-06-02 00:00
timezone: Europe/Berlin
duration: 2d

grid: {simbench: 1-LV-rural2--0-sw}

homes:
  - name: solar
    from_grid: with_pv
    battery: {capacity_kwh: 30, power_kw: 15}
  - name: plain
    from_grid: without_pv

control:
  strategy: coordinated
  forecast: average
