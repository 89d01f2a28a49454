"""Describing the objects of a run script, so that their change can be noticed."""
