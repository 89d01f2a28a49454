"""The OpenMDAO components, each a thin wrapper over arrays-in, arrays-out code."""
