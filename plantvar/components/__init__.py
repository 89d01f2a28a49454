"""The OpenMDAO components, each a thin wrapper over arrays-in, arrays-out code."""

#: How `check_partials` differences them. Its default, a forward step, is too rough for its own tolerance.
CHECK = {"method": "fd", "form": "central", "step": 1e-4}
