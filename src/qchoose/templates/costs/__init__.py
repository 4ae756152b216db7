"""What each template costs in gates, without building it."""
