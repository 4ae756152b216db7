"""Feasible sets of bit strings."""
