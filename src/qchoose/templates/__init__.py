"""One public operation a file. Nothing here knows of problems or solvers."""
