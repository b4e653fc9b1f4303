"""Small dense states: a circuit lowered once, with its parameters open, and run in one kernel."""
