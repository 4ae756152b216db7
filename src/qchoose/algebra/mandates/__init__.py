"""What binds the weights of a choice, and the best weights under it."""
