# Lillgrund as built. The lease is taken as the hull of its turbines, and the turbulence is PyWake's for the
# site. The tables beside this file name their source.
name: Lillgrund
turbine: {curve: lillgrund_turbine.csv, diameter: 92.6, hub_height: 65}
wind:
  rose: lillgrund_wind.csv
  directions: 360
  turbulence: 0.1
wake: niayifar
boundary:
  polygons:
    - [[358805, 6154712], [358805, 6152910.4], [359071.4, 6152758.3], [359337.9, 6152606.3],
       [359870.7, 6152752.6], [360403.6, 6153349.3], [361469.3, 6154542.7], [360670, 6154998.9],
       [360390.2, 6155136], [359337.9, 6155308.7], [359071.4, 6155010.4]]
layout: lillgrund_layout.csv
spacing: 3
starts: 4
seed: 0
