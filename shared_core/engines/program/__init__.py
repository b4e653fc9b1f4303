"""A circuit, analysed once: its segments of gates, their steps, and the tables of those."""
