"""Distributions of wind direction and speed, and the rules that sample them."""
