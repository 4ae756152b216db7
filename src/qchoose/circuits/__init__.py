"""Build the templates for a problem. Both ``encode`` and the solvers get their gates here."""
