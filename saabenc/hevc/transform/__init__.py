"""From a residual to its levels."""
