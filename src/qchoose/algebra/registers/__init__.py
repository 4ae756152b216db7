"""Objectives and limits, scaled into integers that a register holds."""
