"""Builders of gate lists."""
