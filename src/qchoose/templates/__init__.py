"""Circuits, as PennyLane operations. Nothing here knows of problems or solvers."""
