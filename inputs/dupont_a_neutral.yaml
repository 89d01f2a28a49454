# Case (a) of DuPont, Cagan and Moriarty (2016) in neutral air: a steady 10 m/s from the south over a 2 km
# square. Each turbine has its own hub height and rotor. Values marked "chosen" are not in the paper; see
# docs/dupont.md.
turbine:
  # ½ ρ A Cp U³ with ρ = 1.225 and Cp = 0.45 (chosen), between a cut-in and a rated speed (chosen).
  curve: {rated_kw: 2107.1, origin: 0, cut_in: 3, rated_speed: 11.5, cut_out: 25}
  diameter: 80
  hub_height: 80
wind:
  rose: {direction: [180], frequency: [1], speed: [10]}
  directions: native
  height: 50  # chosen; the shear comes with the wake's stability
wake: {model: park, stability: neutral}
boundary: {square: 2000}
layout: 40
spacing: 2.5  # the paper's 200 m, for a rotor of 80 m
sizing:
  hub_height: [38, 135]
  diameter: [38, 134]
  hub_ratio: 1  # chosen: a hub is at least one diameter high
  ground_clearance: 0
economics:
  capital: surface
  price: 100
  years: 20
  discount_rate: 0
  availability: 0.375  # chosen: the paper's capacity factor
  upkeep_per_mw: 0
  upkeep_share: 0.007
study: max-profit
optimizer: pattern-search
starts: 4
effort: 0
seed: 0
