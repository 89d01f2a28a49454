# An invented project in the form that real ones take: a concave lease in UTM coordinates with an exclusion
# zone, a tabulated turbine, and a Weibull distribution of speed in each sector.
name: Concave site
turbine: {curve: real_site_turbine.csv, diameter: 140, hub_height: 115}
wind:
  rose: real_site_wind.csv
  directions: 120
  height: 100
  shear: 0.14
wake: gaussian
boundary:
  polygons:
    - [[471200, 6241300], [473100, 6240900], [475000, 6241500], [475300, 6243100], [474400, 6243900],
       [473700, 6242800], [472900, 6242900], [472600, 6244200], [471400, 6244000], [470900, 6242600]]
  exclusions:
    - [[472000, 6241750], [472750, 6241550], [473200, 6241950], [472700, 6242350], [472100, 6242300]]
layout: 20
spacing: 3
study: two-step
starts: 8
effort: 3
seed: 0
