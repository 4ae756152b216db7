"""Leaps and bounds on a regression, after Furnival and Wilson (1974)."""
