"""`saabtrain --codec hevc`: its residuals, and the CABAC states of a set."""
