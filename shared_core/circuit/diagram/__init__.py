"""Circuit diagrams: the marks of each instruction, their one layout, and that as text or LaTeX."""
