"""Matrix product states, stored as the dense blocks that their conserved charges allow."""
