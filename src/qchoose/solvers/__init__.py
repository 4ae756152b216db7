"""``solve``, and one folder a method. They reach a device through QNodes only."""
