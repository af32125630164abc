"""From pictures to residual blocks."""
