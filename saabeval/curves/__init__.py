"""RD points, the sweep that measures them, and the BD figures between their curves."""
