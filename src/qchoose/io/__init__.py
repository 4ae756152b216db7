"""Files, one folder a kind."""
