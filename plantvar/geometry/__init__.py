"""Where turbines may stand: the site, the distances between turbines, and layouts that respect both."""

from plantvar.geometry.site import Site

__all__ = ["Site"]
