"""The engine that holds a density matrix, and so averages noise and outcomes exactly."""
