# inputs/demo.yaml
name: Lillgrund
turbine: {curve: lillgrund_turbine.csv, diameter: 92.6, hub_height: 65}
wind: {rose: lillgrund_wind.csv, height: 65, turbulence: 0.1}
wake: niayifar
boundary: lillgrund_lease.csv
layout: 48          # turbines to place
spacing: 3          # rotor diameters
turbulence_limit: {reference: A, ambient: 0.1}   # each turbine keeps within its IEC class
first_effort: 10    # step 1 searches for the highest mean
risk: direction     # step 2 lowers the variance that is due to direction,
allowance: 0.001    # and may give up 0.1 % of the mean for it
starts: 1
