# The small example of the paper on energy cells: three neighbours, two stores, no losses.
# See docs/cells.md. Assumed: the date.
# yaml-language-server: $schema=scenario.schema.json
name: cells_small
start: 2025-01-15 00:00
duration: 12h
step: 1min

cells:
  name: hc1
  strategy: greedy
  children:
    - name: storage1
      storage: &store {capacity_kwh: 10, power_kw: 3, min_power_kw: 1, efficiency: 1}
    - name: lc1
      neighbors: [lc2, lc3]
      child: {name: consumer1, consumer: {constant_kw: 4}}
    - name: lc2
      neighbors: [lc1, lc3]
      child: {name: producer1, producer: {constant_kw: 3}}
    - name: lc3
      neighbors: [lc1, lc2]
      child:
        name: hc2
        children:
          - {name: producer2, producer: {constant_kw: 4}}
          - {name: storage2, storage: *store}
