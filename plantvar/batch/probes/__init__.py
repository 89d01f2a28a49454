"""Trying a run script's own code on fixed inputs, so that an edit shows in what it gives.

Results folders hold what these probes gave, so a change to their inputs would stop those folders resuming.
"""
