# An invented onshore project. Put your own files and figures in its place, and after each change run
#   plantvar check case.yaml --map site.png
# to see what was read. Paths are relative to this file. The manual's page "The case file" has every key.
name: My wind farm
crs: EPSG:32632           # the coordinate system of the tables below: UTM zone 32N, in metres

turbine:
  curve: turbine.csv      # or a WAsP .wtg, windIO or FLORIS file
  diameter: 130           # m
  hub_height: 110         # m

wind:
  rose: wind.csv          # or a mast's time series, a WAsP .tab or a resource grid (.wrg)
  height: 100             # m: where the speeds hold
  shear: 0.18             # the power law's exponent, which takes them to the hub
  turbulence: 0.1         # the mean ambient intensity; about 0.06 at sea
  density: 1.225          # kg/m3
  north: true             # the directions are from true north; `grid` if from the map's

wake: niayifar            # the model that came closest to measured farms

boundary:
  file: boundary.csv      # or GeoJSON, a shapefile, GeoPackage or KML
  setback: 65             # m from the edge, so that no blade passes over it
  exclusions:
    - {name: Road, lines: road.csv, setback: {tip_heights: 1.1}}
    - {name: Homes, points: homes.csv, setback: 600}

layout: layout.csv        # the layout to beat; or only a number of turbines, such as 9
spacing: 3                # the least distance between turbines, in rotor diameters

economics:                # in your own currency; these figures are placeholders
  price: 65               # for a MWh
  capital_per_mw: 1400000
  upkeep_per_mw: 45000    # a year
  availability: 0.97      # the share of the energy that is sold
  discount_rate: 0.07
  years: 25

study: two-step           # or max-mean, for step 1 alone
objective: mean           # what step 1 seeks: the mean power; or npv or lcoe
first_effort: 10          # how long step 1 searches
risk: direction           # what step 2 lowers: the variance that is due to the wind's direction
allowance: 0.001          # the share of the objective that step 2 may give up: 0.1 %
effort: 10                # how long step 2 searches
starts: 2                 # independent searches; raise it later, and the study resumes
