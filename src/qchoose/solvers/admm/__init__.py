"""ADMM, which reduces risk parity to quadratic subproblems."""
