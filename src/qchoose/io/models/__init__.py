"""Optimisation models."""
