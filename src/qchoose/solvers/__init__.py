"""``solve``, and a folder for each method. A method reaches a device only through its backend."""
