"""Optax workflows: a trained start for the search, and selection as a layer."""
