"""Tabu search (Glover, 1989) over single moves and pairs of moves, compiled."""
