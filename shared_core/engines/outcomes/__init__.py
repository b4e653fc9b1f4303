"""Draw labels and continuous angles from amplitudes, for any engine."""
