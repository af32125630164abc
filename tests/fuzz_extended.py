"""The targets of tests/fuzz.py for the extended codec. Their seeds are tiny pictures of random syntax."""

import random
from dataclasses import replace
from typing import ClassVar

import numpy as np
from mutations import decode, decode_mutant, decode_valid, mutate
from reference.extended.unit import STRATEGIES
from synthetic import Options, synthesize
from synthetic.extended import NO_FILTER, draw, pack, random_header
from synthetic.extended_sets import KINDS, extended_set, index_priors, random_banks, random_models

import saabdec
from saabcodec import Bank, KernelSet, SaabError, load_kernels
from saabcodec.extended.models import SHIPPED_SET, Models
from saabcodec.extended.tools import TOOLS
from saabdec.extended import codec

SEEDS_OF_A_SET, SCREENS_OF_A_FORMAT = 8, 2
QPS = 0, 17, 30, 51  # few, since each takes some milliseconds to set up
# The fields that the data is read by
PARSING = "width height chroma_format trellis from_luma mixing transform_skip qp_offsets qp largest_block binary_depths"
PARSING += " shifts strategy only_kernel borrowed derived_priors block_copy palette ternary_splits derived_modes"
COLOUR_DEPTH = "output_depth depth colour_transform"  # and a palette's
LUMA_SAMPLES = "output_depth depth learned_prediction"  # and derived modes
_BANKS = random_banks(np.random.default_rng(0), KINDS["primary"], [(8, 4)])
SMALL_SET = KernelSet(
    _BANKS, codec="extended", models={"priors.kernels": index_priors(np.random.default_rng(0), _BANKS)}
)


def keep_models():
    """Laying a set out takes far longer than a case. So the decoder keeps the latest layouts from stream to stream."""
    kept = {}

    def models(kernels, lender, *choice):
        key = kernels.digest, lender and lender.digest, *choice
        kept[key] = found = kept.pop(key, None) or Models(kernels, lender, *choice)
        if len(kept) > 64:
            del kept[next(iter(kept))]
        return found

    codec.Models = models


def outcome(stream, kernels, threads):
    try:
        return [plane.tobytes() for frame in saabdec.decode(stream, kernels, threads) for plane in frame.planes]
    except SaabError:
        return None


def wrong_model(rng, model):
    """In another type or shape, or with extreme entries."""
    match rng.randrange(5):
        case 0:
            return model.astype(np.int16 if model.dtype == np.uint8 else np.uint8)
        case 1:
            return rng.choice((model.ravel(), model[None], model.T, np.zeros((), model.dtype)))
        case 2:
            axis = rng.randrange(model.ndim)
            return model.take(
                range(rng.choice((0, 1, model.shape[axis] - 1, model.shape[axis] + 1))), axis, mode="wrap"
            )
    return np.full_like(model, rng.choice((np.iinfo(model.dtype).min, np.iinfo(model.dtype).max)))


def any_bank(rng, like):
    """With as many kernels for the same modes, so that the data may still parse. They need not be orthonormal."""
    sides = (like.width, like.height) if rng.random() < 0.9 else [4 << rng.randrange(5) for _ in range(2)]
    (width, height), kind = sides, rng.choice(("full", "separable", "secondary"))
    pair, length = width**2 + height**2, width * height
    length = length if kind == "full" else min(rng.choice((rng.randint(1, 70), 1024, 1025)), length)
    shape = (pair,) if kind == "separable" else (rng.randint(1, min(length, 40)), length)
    entries = np.random.default_rng(rng.getrandbits(32)).integers(-4096, 4097, 499, np.int16)
    primary = np.resize(entries, pair) if kind == "secondary" and rng.random() < 0.5 else None
    mirrored = [mode for mode in like.mirrored if width != height or mode not in like.modes]
    integer = np.resize(entries, (like.count, *shape))
    return Bank(width, like.modes, mirrored, integer, like.planes, kind=kind, height=height, primary=primary)


class ExtendedTargets:
    WEIGHTS: ClassVar = {
        "extended": 50,
        "extended_screen": 15,
        "extended_fields": 8,
        "extended_syntax": 1,
        "extended_sets": 1,
    }

    def __init__(self):
        keep_models()
        rng, self.hevc = random.Random(0), synthesize(Options(16, 16))
        self.sets = [(extended_set(kind), None) for kind in KINDS] + [(extended_set("separable", 32767), None)]
        self.sets += [(kernels, load_kernels(SHIPPED_SET)) for kernels in (SMALL_SET.frozen(), load_kernels("mts"))]
        self.seeds = [self.drawn(rng, sets, 72 if n == 0 else 24) for sets in self.sets for n in range(SEEDS_OF_A_SET)]
        self.screens = [self.drawn_screen(rng, chroma) for chroma in range(4) for _ in range(SCREENS_OF_A_FORMAT)]
        self.seeds += self.screens
        flags = [name for name, tool in TOOLS.items() if tool.flag is not None]
        unused = [name for name in flags if not any(getattr(each.header, name, 0) for _, each, _ in self.seeds)]
        assert not unused, f"no seed uses {unused}: add them to the reference decoder's TOOLS"
        for stream, _, sets in self.seeds:
            decode_valid(stream, sets[0], inspect=True)

    @staticmethod
    def drawn(rng, sets, side):
        sizes = {"width": side, "height": side - 8} if side > 64 else {}
        fields = {"qp": rng.choice(QPS), "strategy": rng.choice(STRATEGIES[1::2]), "hash": int(rng.random() < 0.2)}
        return *draw(rng, random_header(rng, side, **sizes, **fields), *sets), [given for given in sets if given]

    def drawn_screen(self, rng, chroma_format):
        """Of several rows and columns of CTUs, with few levels, so that most damage falls on vectors and palettes."""
        sizes = {"width": rng.randint(65, 136), "height": rng.randint(65, 80), "chroma_format": chroma_format}
        fields = {"qp": rng.choice(QPS), "strategy": "III", "hash": 0, "block_copy": 1, "palette": 1}
        header, kernels = random_header(rng, **sizes, **fields, filters=[NO_FILTER] * 3), self.sets[0][0]
        header.filters = header.filters[: 3 if chroma_format else 1]
        weights = {"pred mode": [1, 6, 1], "transform": [20] + [1] * 15}
        return *draw(rng, header, kernels, splitting=0.6, weights=weights), [kernels]

    def extended_screen(self, rng):
        """The damage lies in the data. Threads must accept and refuse what one thread does, and give its samples."""
        stream, picture, (kernels,) = rng.choice(self.screens)
        start = len(stream) - len(picture.data) + rng.randrange(len(picture.data))
        mutant = stream[:start] + mutate(rng, stream[start:])
        alone, shared = (outcome(mutant, kernels, threads) for threads in (1, 3))
        assert alone == shared
        if alone is None:
            raise SaabError("refused")

    def extended(self, rng):
        stream, _, sets = rng.choice(self.seeds)
        decode_mutant(rng, stream, rng.choice((self.hevc, rng.choice(self.seeds)[0])), sets[0])

    def extended_fields(self, rng):
        """Few mutants are parsed to their end. These have other depths, predictors and filters, so all are."""
        _, picture, sets = rng.choice(self.seeds)
        kept = PARSING.split() + COLOUR_DEPTH.split() * picture.header.palette
        kept += LUMA_SAMPLES.split() * picture.header.derived_modes
        header = random_header(rng, hash=0, **{name: getattr(picture.header, name) for name in kept})
        decode_valid(pack(header, sets, picture), sets[0], inspect=rng.random() < 0.2)

    def extended_syntax(self, rng):
        stream, _, sets = self.drawn(rng, rng.choice(self.sets), rng.choice((16, 16, 16, 40, 72)))
        decode_valid(stream, sets[0], inspect=rng.random() < 0.2)

    def extended_sets(self, rng):
        """No mutant of a set keeps its digest. So a picture names a set with another bank, or a wrong or lost model."""
        _, picture, (kernels, *lender) = rng.choice(self.seeds)
        banks, models = list(kernels.banks), dict(kernels.models)
        if rng.random() < 0.4:
            at = rng.randrange(len(banks))
            banks[at] = any_bank(rng, banks[at])
        else:
            name = rng.choice([*random_models(), "priors", "priors.kernels", "priors.kernels"])
            model = models.pop(name, random_models().get(name, SMALL_SET.models["priors.kernels"]))
            models |= {name: np.array(wrong_model(rng, model), order="C")} if rng.random() < 0.85 else {}
        claimed = replace(kernels, banks=banks, models=models).frozen()
        decode(pack(picture.header, [claimed, *lender], picture), claimed, inspect=rng.random() < 0.2)
