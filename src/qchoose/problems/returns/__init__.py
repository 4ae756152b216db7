"""What the readers and the models both ask of a table of returns."""
