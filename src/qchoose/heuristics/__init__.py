"""Every classical search. None knows a device, a solver or a problem."""
