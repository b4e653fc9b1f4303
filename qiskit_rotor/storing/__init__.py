"""QPY and OpenQASM 3."""
