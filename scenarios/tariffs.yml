# Invented tariffs for "flexcell size --tariffs". The first is the one that the home has today.
flat:
  buy: 0.35
  sell: 0.08
  sell_fixed_years: 20
  standing_charge_per_day: 0.40
night:
  buy: {06:00: 0.39, 22:00: 0.24}
  sell: 0.08
  sell_fixed_years: 20
  standing_charge_per_day: 0.45
