# The thesis's 36 turbines on the Princess Amalia rose.
turbine: iea-3.35mw
wind:
  rose: amalia
  directions: 70
wake: floris
boundary: {circle: 1834}  # the area of a square grid with 5 diameters between turbines
layout: 36
spacing: 2
study: two-step
starts: 100
seed: 0
