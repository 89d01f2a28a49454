# West's farm, scaled by 1000: 36 turbines of 100 m in a square of side π km, with the wind from the west.
# A turbine in the free wind makes 1 MW, and power goes with the cube of speed, so his farm efficiency is
# mean_mw / 36, or 1 − wake_loss. His offset grid reaches 0.840.
turbine:
  curve: {rated_kw: 8000, cut_in: 0, rated_speed: 20, cut_out: 25}
  diameter: 100
  hub_height: 100
wind:
  rose: {direction: [270], frequency: [1], speed: [10]}
  # His six directions, with a standard deviation in degrees: {prevailing: 270, spread: 30, speed: 10}
  directions: native
wake: {model: jensen, k: 0.1, rotor: hub, superposition: product}
boundary: {square: 3141.59}
layout: 36
spacing: 2
study: max-mean
optimizer: hooke-jeeves  # or annealing
starts: 10
effort: 0
seed: 0
