"""Solvers and their results. They reach a device through QNodes only."""
