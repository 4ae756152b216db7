"""A shallow sampler for noisy devices: its lines of qubits, its repair and its control."""
