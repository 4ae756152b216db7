"""The base classes of the templates, and the arguments that they share."""
