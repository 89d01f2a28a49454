# The project of hawaii.yaml as a developer would ask it: how many turbines, in which mode, and what they earn.
# The quiet mode, the export limit, the losses, the uncertainties and all prices are invented.
name: Hawaii
crs: EPSG:32605
turbine:
  types:
    standard:
      curve: hawaii_turbine.csv
      diameter: 80
      hub_height: 100
      sound_power: [83.46, 92.87, 98.12, 101.62, 97.24, 95.82, 94.51, 85.65]
    quiet:  # 3 dB less, for less power between 7 and 13 m/s
      curve: hawaii_quiet_turbine.csv
      diameter: 80
      hub_height: 100
      sound_power: [80.46, 89.87, 95.12, 98.62, 94.24, 92.82, 91.51, 82.65]
wind: {rose: hawaii_wind.csv, height: 100, shear: 0.14, turbulence: 0.1, north: grid}
wake: niayifar
boundary:
  file: hawaii_boundary.csv
  exclusions:
    - {name: the road, polygons: hawaii_road.csv}
    - {name: the northern zone, polygons: hawaii_zone.csv}
    - {name: the temple, polygons: hawaii_heiau.csv}
layout:
  file: hawaii_layout.csv  # the layout to beat
  count: [8, 20]
  types: [standard, quiet]
neighbours:
  - turbine: {curve: hawaii_neighbour_turbine.csv, diameter: 48, hub_height: 60}
    layout: hawaii_neighbour_layout.csv
spacing: {along: 5, across: 3, direction: 270}
noise: {receptors: hawaii_receptors.csv, limit: 45, ground: 0.5, height: 4, neighbours: false}
flicker: {receptors: hawaii_receptors.csv}
export_limit_mw: 25
losses: {availability: 0.03, electrical: 0.02}
uncertainty: {wind: 0.05, interannual: 0.06, energy: 0.03, wake: 0.25}
economics: {price: 90, capital_per_mw: 1400000, upkeep_per_mw: 45000, imbalance: {price: 12}}
objective: npv
first_effort: 10
risk: direction
allowance: 0.001
starts: 1
