"""Compiling with numba: the decorators, their disk cache, and the array types that kernels take."""
