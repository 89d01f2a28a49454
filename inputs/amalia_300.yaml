# A large farm, at the thesis's density. One start takes two or three minutes.
turbine: iea-3.35mw
wind:
  rose: amalia
  directions: 120
boundary: {square: 10608}
layout: 300
study: two-step
starts: 2
