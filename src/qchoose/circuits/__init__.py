"""From a problem to templates. Users, through ``encode``, and solvers get their gates here."""
