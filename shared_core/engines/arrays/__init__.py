"""What the dense and the sparse engine share: growing windows, and turning into each other."""
