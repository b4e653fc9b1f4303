"""Open systems: master equations, which QuTiP solves, and their jumps and channels."""
