"""A semidefinite bound with triangle cuts, as in BiqCrunch (Krislock, Malick, Roupin, 2017)."""
