"""Exact gradients of a circuit, by the adjoint method."""
