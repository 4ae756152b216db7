"""From market data or a table to an answer, over the readers and the solvers."""
