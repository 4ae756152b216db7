"""The way from a string to a device, and what each kind of device affords."""
