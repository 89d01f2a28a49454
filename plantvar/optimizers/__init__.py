"""How a goal is reached: local solves, the search between basins, and direct searches."""
