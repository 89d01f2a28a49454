"""What all the files of positions of a case may add up to."""

from plantvar.io.limits import Limit

FEATURES = Limit(200_000, "GIS features; clip the files to the site")
VERTICES = Limit(2_000_000, "vertices; clip the files to the site")
