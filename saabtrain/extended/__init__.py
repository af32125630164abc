"""`saabtrain --codec extended`: predictors, kernels, filters, priors and split decisions, in closed loop."""
