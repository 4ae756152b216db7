"""Classical lower bounds on a node of the tree, one a file."""
