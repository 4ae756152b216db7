"""Losses: polynomials, squares, and the best over weights."""
