# Horns Rev 1 as built. The lease is taken as the hull of its turbines, and the turbulence is PyWake's for the
# site. The tables beside this file name their source.
name: Horns Rev 1
turbine: {curve: horns_rev_1_turbine.csv, diameter: 80, hub_height: 70}
wind:
  rose: horns_rev_1_wind.csv
  height: 70
  directions: 360
  turbulence: 0.1
wake: niayifar
boundary:
  polygons:
    - [[424452, 6147556], [429492, 6147556], [429424, 6148112], [429151, 6150335],
       [429014, 6151447], [423974, 6151447], [424042, 6150891], [424315, 6148668]]
layout: horns_rev_1_layout.csv
spacing: 4
starts: 4
seed: 0
