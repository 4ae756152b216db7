"""Files: market data in, results out and in again."""
