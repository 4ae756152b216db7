"""Market data: tables of prices or returns, and OR-Library files."""
