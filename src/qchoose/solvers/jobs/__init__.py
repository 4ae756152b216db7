"""Jobs on a device: the notice before them, sending, the journal and resuming."""
