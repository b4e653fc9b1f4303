"""Eigensolvers, product formulas and vector kernels, which know nothing of rotors."""
