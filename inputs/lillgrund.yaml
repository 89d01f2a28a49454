# Lillgrund as built. The lease is taken as the hull of its turbines, and the turbulence is PyWake's for the
# site. The tables beside this file name their source.
name: Lillgrund
turbine: {curve: lillgrund_turbine.csv, diameter: 92.6, hub_height: 65}
wind:
  rose: lillgrund_wind.csv
  height: 65
  directions: 360
  turbulence: 0.1
wake: niayifar
boundary: lillgrund_lease.csv
layout: lillgrund_layout.csv
spacing: 3
starts: 4
seed: 0
