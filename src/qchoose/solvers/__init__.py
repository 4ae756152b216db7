"""``solve``, and one folder a method. They reach a device through its backend only."""
