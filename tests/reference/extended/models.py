"""Models: the arrays of a picture's kernel set, or of the set that it borrows from."""

import itertools
import math

import numpy as np

from reference.extended.blocks import ORIENTED_SHAPES
from reference.extended.defaults import default_codes
from reference.extended.offers import offers_for

FIRST_INDEX_CONTEXT = 10519
ELEMENTS = {  # the first context, and the extent of each index
    "level": (0, (5, 4, 21, 16)),
    "last class": (6720, (5, 10, 8)),
    "last offset": (7120, (5, 4, 16)),
    "transform": (7440, (4, 10, 3, 8)),
    "split": (8400, (3, 15, 5, 3, 3)),
    "luma mode": (10425, (4, 5, 3)),
    "other mode": (10485, (3,)),
    "chroma choice": (10488, (4, 2, 3)),
    "slope": (10512, (2,)),
    "mix": (10514, (2,)),
    "QP listed": (10516, (1,)),
    "QP change": (10517, (2,)),
    "kernel index": (FIRST_INDEX_CONTEXT, (17 * 4096,)),
}
KERNEL_AXES = {"level": 0, "last class": 0, "last offset": 0, "transform": 2}  # the family, or the offer state


def context_number(element, indices):
    """An element that `priors` does not hold needs only a key."""
    if element not in ELEMENTS:
        return element, indices
    first, extents = ELEMENTS[element]
    return first + int(np.ravel_multi_index(indices, extents))


class Models:
    def __init__(self, kernels, borrowed=None, header=None):
        self.header, self.sources = header, [each.models for each in (kernels, borrowed) if each]
        self.kernels, self.arrays = kernels, (borrowed.models if borrowed else {}) | kernels.models
        self.counts = {}
        self.index_contexts, choices = [], []  # each bank's first context; how many values each context can take
        for bank in kernels.banks:
            self.index_contexts.append(len(choices))
            sixteens = [min(len(bank.integer) - first, 16) for first in range(0, len(bank.integer), 16)]
            choices += [len(sixteens), *sixteens]
        flat = np.where(np.arange(16) < np.reshape(choices, (-1, 1)), 0, 255)
        self.index_priors = kernels.models.get("priors.kernels", np.stack([flat] * 4))

    def codes(self, element, indices, context):
        """A context's 16 codes in each band."""
        if element == "kernel index":
            return self.index_priors[:, context - FIRST_INDEX_CONTEXT].tolist()
        name, axis = element.lower().replace(" ", "_"), KERNEL_AXES.get(element)
        if axis is None or indices[axis] not in (kernel_values := (1, 2) if element == "transform" else (1, 3)):
            return self.stated_codes(name, indices, context)
        if (fitted := self.kernels.models.get(f"priors.kernels.{name}")) is not None:
            return fitted[:, *indices[:axis], kernel_values.index(indices[axis]), *indices[axis + 1 :]].tolist()
        if not self.header.derived_priors:
            return self.stated_codes(name, indices, context)
        dcts = (*indices[:axis], 0 if element == "transform" else indices[axis] - 1, *indices[axis + 1 :])
        codes = self.stated_codes(name, dcts, context_number(element, dcts))
        return [self.shared_out(band, *indices[:3]) for band in codes] if element == "transform" else codes

    def stated_codes(self, name, indices, context):
        for models in self.sources:
            if f"priors.{name}" in models:
                return models[f"priors.{name}"][:, *indices].tolist()
            if "priors" in models and isinstance(context, int):
                return models["priors"][:, context].tolist()
        return [default_codes(name, indices)] * 4

    def shared_out(self, codes, component_class, shape, offer_state):
        shares = [0, 3 * (offer_state == 1), 0, *self.most_kernels(min(component_class, 1), shape)]

        def steps(weight):
            return round(16 * math.log2(weight))

        derived = [min(codes[1] + steps(sum(shares)) - steps(share), 255) if share else 255 for share in shares]
        return [codes[0], derived[1], codes[2], *derived[3:]]

    def most_kernels(self, channel, shape):
        if (channel, shape) not in self.counts:
            counts = self.counts[channel, shape] = [0] * 13
            for sides, block_class in itertools.product({ORIENTED_SHAPES[shape][::s] for s in (1, -1)}, range(68)):
                for place, offer in enumerate(offers_for(self.header, self.kernels, channel, *sides, block_class)):
                    counts[place] = max(counts[place], len(offer.bank.integer))
        return self.counts[channel, shape]

    def predictor(self, width, height, mode):
        """Of a canonical shape and mode."""
        row = mode - 32 if width == height and mode >= 34 else mode
        return self.arrays[f"predictors.{width}x{height}"][row].astype(int)

    def filters(self, plane):
        return self.arrays["filters.chroma" if plane else "filters.luma"].astype(int)
