"""Turbines: their curves, their types, and the fleet that a farm is made of."""
