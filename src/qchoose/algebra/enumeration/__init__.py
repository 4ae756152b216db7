"""Compiled passes over all members of a space."""
