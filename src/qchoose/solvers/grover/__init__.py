"""Grover adaptive search and quantum counting."""
