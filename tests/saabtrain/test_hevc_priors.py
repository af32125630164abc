"""Initial CABAC states, fitted around kernels that stay as they are."""

from dataclasses import replace

import numpy as np
import pytest
import reference
from content import photograph
from peers import raw

from saabcodec import Bank, KernelSet, SaabError, save_kernels
from saabcodec.hevc.entropy.contexts import MODE_CLASSES, TREE_NODES
from saabdec import decode
from saabenc import Options, encode_frames
from saabenc.hevc.entropy.cabac import ONE_PROBABILITY
from saabtrain.data.corpus import open_corpus
from saabtrain.hevc.priors import fit_hevc_priors
from saabtrain.options import Recipe
from saabtrain.run import Run

FRAMES = [photograph("astronaut", 96)]
USELESS = KernelSet([Bank.from_floats(8, range(35), np.linalg.qr(np.random.default_rng(0).normal(size=(64, 64)))[0])])


def fitted(kernels, contexts="hevc", frames=FRAMES, threads=1):
    recipe = Recipe.for_method("klt", preset="fast", contexts=contexts)
    return fit_hevc_priors(Run(open_corpus(frames, 0, print), recipe, threads, print, quiet=True), kernels)


@pytest.mark.parametrize(
    ("contexts", "models"), [("hevc", ["choice_contexts"]), ("own", []), ("by-qp", ["contexts_by_qp"])]
)
def test_a_useless_kernel_stays_and_becomes_unlikely(contexts, models, tmp_path):
    kernels = fitted(USELESS, contexts)
    assert np.array_equal(kernels.banks[0].integer, USELESS.banks[0].integer)
    assert list(kernels.models) == models and (kernels.contexts is None) == (contexts == "hevc")
    states = kernels.models["choice_contexts"][0] if contexts == "hevc" else kernels.contexts
    flags = states[TREE_NODES * (MODE_CLASSES + 1) :: TREE_NODES][:MODE_CLASSES]
    assert ONE_PROBABILITY[flags].max() < 0.25
    save_kernels(kernels, tmp_path)
    (coded,) = encode_frames(FRAMES, Options(preset="fast", kernels=kernels))
    assert raw(decode(coded.data, kernels)) == raw(reference.decode(coded.data, tmp_path)) == raw([coded.recon])


def test_neither_old_states_nor_threads_change_the_fit():
    stale = replace(USELESS, contexts=np.full(4352, 125, np.uint8))
    assert fitted(stale, threads=2).digest == fitted(USELESS, "own").digest


def test_it_needs_pictures():
    with pytest.raises(SaabError, match="give some clips or pictures"):
        fitted(USELESS, frames=[])
