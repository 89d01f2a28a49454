# The IEA Wind 740-10-MW reference plant at Borssele (Kainz and co-authors 2024; Apache-2.0), searched for the
# least cost of energy. The cable prices, in euros, are those of the 2200-22 plant. It needs plantvar[cables].
name: IEA Wind 740-10
turbine: {curve: iea740_turbine.csv, diameter: 198, hub_height: 119}
wind:
  rose: iea740_wind.csv
  height: 119
  turbulence:
    speed: [4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25]
    intensity: [0.144, 0.121, 0.106, 0.095, 0.087, 0.081, 0.076, 0.071, 0.068, 0.065, 0.063,
                0.060, 0.058, 0.057, 0.055, 0.054, 0.053, 0.052, 0.051, 0.050, 0.049, 0.048]
wake: niayifar
crs: EPSG:32631
boundary:
  polygons:
    - [[484178.55, 5732482.8], [500129.9, 5737534.4], [497318.1, 5731880.24],
       [503163.37, 5729155.3], [501266.5, 5715990.05], [488951.0, 5727940.0]]
layout: 74  # or a published one: iea740_regular.csv, iea740_irregular.csv
spacing: 2
cables:
  substations: [[497620.7, 5730622.0]]
  types:
    - {turbines: 3, cost_per_m: 368.9}
    - {turbines: 5, cost_per_m: 428.9}
    - {turbines: 7, cost_per_m: 737.1}
economics: {capital_per_mw: 2.7e+6, upkeep_per_mw: 60000}
objective: lcoe
study: max-mean
starts: 1
seed: 0
