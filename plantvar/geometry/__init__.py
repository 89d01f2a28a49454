"""Where turbines may stand: the site, its room, and regular grids."""

from plantvar.geometry.site import Site

__all__ = ["Site"]
