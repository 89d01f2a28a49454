# The thesis's 16 turbines on the Princess Amalia rose, with few starts.
turbine: iea-3.35mw
wind:
  rose: amalia
  directions: 70
wake: floris
boundary: {circle: 1100}  # the area of a square grid with 5 diameters between turbines
layout: 16
spacing: 2
study: two-step
starts: 8
seed: 0
