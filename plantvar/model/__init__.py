"""The model of a farm: stages with named variables, and the chain that runs them."""
