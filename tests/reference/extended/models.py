"""Models: the arrays of a picture's kernel set, or of the set that it borrows from."""

import numpy as np

FIRST_INDEX_CONTEXT = 10519


class Models:
    def __init__(self, kernels, borrowed=None):
        self.kernels, self.arrays = kernels, (borrowed.models if borrowed else {}) | kernels.models
        self.index_contexts, choices = [], []  # each bank's first context; how many values each context can take
        for bank in kernels.banks:
            self.index_contexts.append(len(choices))
            sixteens = [min(len(bank.integer) - first, 16) for first in range(0, len(bank.integer), 16)]
            choices += [len(sixteens), *sixteens]
        flat = np.where(np.arange(16) < np.reshape(choices, (-1, 1)), 0, 255)
        self.index_priors = kernels.models.get("priors.kernels", np.stack([flat] * 4))

    def codes(self, context):
        """A context's 16 codes in each band."""
        if context < FIRST_INDEX_CONTEXT:
            return self.arrays["priors"][:, context].tolist()
        return self.index_priors[:, context - FIRST_INDEX_CONTEXT].tolist()

    def predictor(self, width, height, mode):
        """Of a canonical shape and mode."""
        row = mode - 32 if width == height and mode >= 34 else mode
        return self.arrays[f"predictors.{width}x{height}"][row].astype(int)

    def filters(self, plane):
        return self.arrays["filters.chroma" if plane else "filters.luma"].astype(int)
