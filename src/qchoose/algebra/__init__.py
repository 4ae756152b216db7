"""Polynomials on sets of bit strings. Nothing here knows of labels or of PennyLane."""
