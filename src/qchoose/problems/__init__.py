"""Objectives, constraints and their fixed-point encoding. Nothing here imports PennyLane."""
