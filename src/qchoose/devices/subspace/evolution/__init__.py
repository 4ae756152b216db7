"""The compiled simulator of weight-preserving circuits, with an adjoint gradient."""
