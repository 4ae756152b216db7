"""The subspace simulator, and the way from a string to a device."""
