# An onshore project on Hawaii: 14 turbines between a road, a temple and 15 homes and other receptors. The site,
# the wind and the turbine are DNV's demonstration project; the tables beside this file name their source.
# The turbulence, the shear and the rules are plantvar's own choices, and one mast's wind holds everywhere.
name: Hawaii
crs: EPSG:32605
turbine:
  curve: hawaii_turbine.csv
  diameter: 80
  hub_height: 100
  sound_power: [83.46, 92.87, 98.12, 101.62, 97.24, 95.82, 94.51, 85.65]
wind: {rose: hawaii_wind.csv, height: 100, shear: 0.14, turbulence: 0.1, north: grid}
wake: niayifar
boundary:
  file: hawaii_boundary.csv
  exclusions:
    - {name: the road, polygons: hawaii_road.csv}
    - {name: the northern zone, polygons: hawaii_zone.csv}
    - {name: the temple, polygons: hawaii_heiau.csv}
layout: hawaii_layout.csv  # DNV's example, which was not drawn for these rules; 14 leaves the start to plantvar
neighbours:
  - turbine: {curve: hawaii_neighbour_turbine.csv, diameter: 48, hub_height: 60}
    layout: hawaii_neighbour_layout.csv
spacing: {along: 5, across: 3, direction: 270}
noise: {receptors: hawaii_receptors.csv, limit: 45, ground: 0.5, height: 4, neighbours: false}
flicker: {receptors: hawaii_receptors.csv}
study: max-mean
starts: 1
seed: 0
