"""Gate and query counts, without building circuits."""
