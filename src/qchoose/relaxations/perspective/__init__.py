"""The perspective bound on a choice with weights, after Frangioni and Gentile (2006)."""
