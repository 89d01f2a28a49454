"""Files from a GIS."""
