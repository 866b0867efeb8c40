# The public goods game on a 5 x 5 torus, with one defector.
# After section 2 of Chatziagorakis et al. (see docs/hybrids.md). Each step is a round.
# yaml-language-server: $schema=scenario.schema.json
name: game
start: 2025-07-14 00:00
duration: 100h
step: 1h

game:
  rows: 5
  columns: 5
  neighborhood: moore
  radius: 1
  edges: periodic
  beta: 10
  investment: 1
  defectors: [[3, 3]]
