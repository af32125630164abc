"""Every kind of kernel: the encoder chooses it, the decoder agrees, and both do what the matrices say."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from content import extreme_frame, mixed_frames, photograph
from peers import raw
from reference.headers import nal_units

from saabcodec import Bank, KernelSet, SaabError, VideoFormat, load_kernels
from saabcodec.common.matrices import dct_matrix
from saabcodec.common.scans import DIAGONAL, block_scan
from saabcodec.errors import UnsupportedError
from saabcodec.hevc.headers.learned import (
    Tools,
    check_kernels,
    header_for,
    learned_states,
    pack_learned_header,
    parse_learned_header,
)
from saabcodec.hevc.transform.dct import DST_MATRIX
from saabcodec.kernels import to_integer
from saabdec.api import decode_pictures
from saabenc import Options, encode, encode_frames

SIZES = (4, 8, 16, 32)
PLAIN, MIRRORED = range(19), range(19, 35)
EVEN = np.zeros(4352, np.uint8)


def near(matrix, count, seed):
    """Orthonormal matrices close to one, so that each is worth choosing."""
    noise = np.random.default_rng(seed).normal(0, 0.1 / len(matrix), (count, *matrix.shape))
    return np.linalg.qr((matrix + noise).transpose(0, 2, 1))[0].transpose(0, 2, 1)


def dct(size):
    return np.linalg.qr(dct_matrix(size).T)[0].T


def dst(size):
    k, n = np.indices((size, size))
    return np.sqrt(4 / (2 * size + 1)) * np.sin(np.pi * (2 * k + 1) * (n + 1) / (2 * size + 1))


def full(size, count, rows):
    pairs = zip(near(dst(size), count, 1), near(dct(size), count, 2), strict=True)
    matrices = [np.kron(*pair)[list(block_scan(size.bit_length() - 1, DIAGONAL))[:rows]] for pair in pairs]
    return Bank.from_floats(size, PLAIN, matrices, mirrored=MIRRORED, planes="both")


def separable(size, count):
    columns, rows = near(dst(size), count, 1), near(dct(size), count, 2)
    return Bank.separable(size, PLAIN, columns, rows, mirrored=MIRRORED, planes="both")


def secondary(size, count, rows, support, own_primary=False):
    matrices = near(np.eye(support), count, 3)[:, :rows]
    bank = Bank.from_floats(size, PLAIN, matrices, mirrored=MIRRORED, planes="both", kind="secondary")
    return replace(bank, primary=to_integer(np.append(dst(size), dct(size)))) if own_primary else bank


KINDS = {
    "full": lambda size: full(size, 1, size * size),
    "reduced": lambda size: full(size, 2, 2 * size + 3),
    "reduced, by sheets": lambda size: full(size, 5, 2 * size + 3),
    "separable": lambda size: separable(size, 3),
    "secondary": lambda size: secondary(size, 37, 16, 16),
    "secondary, 256 reduced": lambda size: secondary(size, 256, 3 * size - 2, 3 * size + 1),
    "secondary, on its own primary": lambda size: secondary(size, 2, 3 * size, 4 * size, own_primary=True),
}


def round_trip(frame, kernels, **options):
    [coded] = encode_frames([frame], Options(kernels=kernels, **options))
    [decoded] = decode_pictures(coded.data, kernels, inspect=True)
    assert raw([decoded.frame]) == raw([coded.recon])
    return coded, decoded.blocks


def residual_in_floats(bank, row, levels):
    """With the diagonal scan, which a set with contexts has."""
    size, kernel, is_mirrored = bank.size, bank.basis[row["kernel"]], row["mode"] in bank.mirrored
    scan = list(block_scan(size.bit_length() - 1, DIAGONAL))
    spectrum = levels * ((40, 45, 51, 57, 64, 72)[row["qp"] % 6] << row["qp"] // 6) / 64
    scanned = spectrum.ravel()[scan]
    if bank.kind == "separable":
        columns, rows = bank.pair(kernel)[:: -1 if is_mirrored else 1]
        return columns.T @ spectrum @ rows
    inputs = scanned[: bank.kept] @ kernel
    if bank.kind == "secondary":
        fixed = DST_MATRIX if (size, row["plane"]) == (4, "y") else dct_matrix(size)
        columns, rows = [fixed / 64 / size**0.5] * 2 if bank.primary is None else bank.pair(bank.primary / 4096)
        inputs = columns.T @ np.append(inputs, scanned[bank.length :])[np.argsort(scan)].reshape(size, size) @ rows
    return inputs.reshape(size, size).T if is_mirrored else inputs.reshape(size, size)


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_used_at_every_size_and_means_its_matrices(kind):
    kernels, seen = KernelSet([KINDS[kind](size) for size in SIZES], EVEN), set()
    cases = (
        (photograph("astronaut", 192), 32),
        (photograph("moon", 192), 34),
        (mixed_frames(VideoFormat(144, 136, "444"))[0], 27),
    )
    for (frame, qp), strategy in itertools.product(cases, ("I", "III")):
        blocks = round_trip(frame, kernels, qp=qp, strategy=strategy, preset="fast", tools={"max_kernels": 256})[1]
        for row in blocks.table[blocks.table["transform"] == "learned"]:
            plane, size = "yuv".index(row["plane"]), row["width"]
            place = np.s_[row["y"] : row["y"] + size, row["x"] : row["x"] + size]
            prediction = blocks.prediction[plane][place]
            wanted = prediction + residual_in_floats(kernels.banks[row["bank"]], row, blocks.levels[plane][place])
            assert np.abs(wanted.clip(0, 255) - prediction - blocks.residual[plane][place]).max() < 1.1
            seen |= {size, "chroma" if plane else "luma", "mirrored" if row["mode"] in MIRRORED else "plain"}
            seen |= {"late index"} if 2 * row["kernel"] >= kernels.banks[0].count - 1 else set()
    assert seen == {*SIZES, "luma", "chroma", "plain", "mirrored", "late index"}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_survives_deep_noise_without_contexts(kind):
    kernels = KernelSet([KINDS[kind](size) for size in SIZES])
    for frame, qp in (extreme_frame(VideoFormat(64, 32, "422", 12)), 0), (photograph(size=64), 22):
        blocks = round_trip(frame, kernels, qp=qp, strategy="I", preset="fast", embed_kernels=True)[1]
        assert "learned" in blocks.table["transform"]


@pytest.mark.parametrize("size", SIZES)
def test_one_transform_codes_alike_as_any_kind(size):
    columns, rows = near(dst(size), 1, 1)[0], near(dct(size), 1, 2)[0]
    banks = (
        separable(size, 1),
        full(size, 1, size * size),
        replace(secondary(size, 1, 1, 1), primary=to_integer(np.append(columns, rows))),
    )
    sets = [KernelSet([replace(bank, modes=range(35), mirrored=())], EVEN) for bank in banks]
    coded = [round_trip(photograph("astronaut"), kernels, qp=30, only_kernel=0)[0] for kernels in sets]
    costs = [frame.squared_error[0] / (0.57 * 2**6) + 8 * len(frame.data) for frame in coded]
    assert all(frame.learned_blocks for frame in coded) and max(costs) < 1.01 * min(costs)


def mixed_set(contexts=None):
    """At each size, banks of every kind. The two primaries differ."""
    banks = []
    for size in SIZES:
        on_primary = secondary(size, 2, 3 * size, 4 * size, own_primary=True)
        on_another = replace(on_primary, primary=to_integer(np.append(dct(size), dst(size))))
        banks += [secondary(size, 5, 16, 16), on_primary, full(size, 2, 2 * size + 3), separable(size, 3), on_another]
    return KernelSet(banks, contexts)


def test_a_block_chooses_among_banks_of_all_kinds():
    kernels = mixed_set(EVEN)
    blocks = round_trip(photograph("astronaut", 192), kernels, qp=30)[1]
    learned = blocks.table[blocks.table["transform"] == "learned"]
    assert set(learned["bank"] % 5) == set(range(5)) and set(learned["width"]) >= {4, 8, 16}
    for row in learned:
        plane, size = "yuv".index(row["plane"]), row["width"]
        place = np.s_[row["y"] : row["y"] + size, row["x"] : row["x"] + size]
        prediction = blocks.prediction[plane][place]
        wanted = prediction + residual_in_floats(kernels.banks[row["bank"]], row, blocks.levels[plane][place])
        assert np.abs(wanted.clip(0, 255) - prediction - blocks.residual[plane][place]).max() < 1.1


@pytest.mark.parametrize("useless_first", [False, True])
@pytest.mark.parametrize("kind", ["full", "separable", "secondary", "secondary, on its own primary"])
def test_a_useless_bank_beside_it_takes_nothing_from_a_bank(kind, useless_first):
    """It has a primary, a tail and outputs of its own, which all pass through the same scratch space."""
    rng, useless = np.random.default_rng(0), []
    for size in SIZES:
        pair = np.linalg.qr(rng.normal(size=(2, size, size)))[0]
        useless += [replace(secondary(size, 1, 8, 8), primary=to_integer(pair.ravel()))]
    banks = [KINDS[kind](size) for size in SIZES]
    sets = KernelSet(banks), KernelSet(useless + banks if useless_first else banks + useless)
    coded = [round_trip(photograph("astronaut"), kernels, qp=30, strategy="I", preset="fast")[0] for kernels in sets]
    alone, joined = (frame.squared_error[0] / (0.57 * 2**6) + 8 * len(frame.data) for frame in coded)
    assert joined < 1.01 * alone


def test_only_kernel_picks_one_of_a_blocks_banks():
    kernels, frame = mixed_set(), photograph(size=64)
    coded, blocks = round_trip(frame, kernels, only_kernel=8)
    assert set(blocks.table["bank"][blocks.table["transform"] == "learned"]) == {8}
    assert raw([coded.recon]) == raw([round_trip(frame, KernelSet([kernels.banks[8]]), only_kernel=0)[0].recon])


def test_mixed_banks_need_their_flag():
    kernels = mixed_set(EVEN)
    header = header_for(kernels, "III", None)
    assert header.tools == Tools.MIXED_BANKS
    with pytest.raises(SaabError, match="lacks the flag"):
        check_kernels(replace(header, tools=Tools.NONE), kernels)


def version_of(stream):
    return stream[stream.index(b"Sb") + 2]


def test_the_version_is_the_lowest_that_holds_the_set():
    frames = [photograph(size=16)]
    assert version_of(encode(frames, Options(kernels="rdot-1"))) == 1
    assert version_of(encode(frames, Options(kernels=KernelSet([full(8, 2, 64)], EVEN), embed_kernels=True))) == 1
    assert version_of(encode(frames, Options(kernels=KernelSet([full(8, 2, 63)], EVEN), embed_kernels=True))) == 2


@pytest.mark.parametrize(
    ("options", "is_likelier"),
    [({}, True), ({"preset": "paper"}, False), ({"strategy": "I"}, False), ({"only_kernel": 0}, False)],
)
def test_under_a_set_without_states_the_dct_starts_likelier(options, is_likelier):
    stream = round_trip(photograph(size=32), KernelSet([full(8, 2, 64)]), **options)[0].data
    header = parse_learned_header(dict(nal_units(stream))[56])
    assert (header.version, header.tools) == ((2, Tools.DCT_LIKELIER) if is_likelier else (1, Tools.NONE))


def test_contexts_may_go_by_qp():
    trained = load_kernels("rdot-1")
    kernels = replace(trained, models={"contexts_by_qp": np.stack([trained.contexts, EVEN + 120])})
    header = header_for(kernels, "III", None)
    assert parse_learned_header(pack_learned_header(header)).tools == Tools.CONTEXTS_BY_QP
    assert [learned_states(header, kernels, qp).min() == 120 for qp in (-6, 25, 26, 51)] == [False, False, True, True]
    for qp, is_alike in (25, True), (26, False):
        first, second = (round_trip(photograph(size=64), each, qp=qp)[0] for each in (trained, kernels))
        assert (raw([first.recon]) == raw([second.recon])) == is_alike


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"codec": "extended"}, "--codec extended"),
        ({"contexts": EVEN[1:]}, "4351 contexts"),
        ({"contexts": EVEN, "models": {"choice_contexts": EVEN[None, :2560]}}, "in place of contexts"),
        ({"models": {"choice_contexts": EVEN[None]}}, "rows of 2560"),
        ({"models": {"contexts_by_qp": EVEN[None]}}, "beside its contexts"),
        ({"contexts": EVEN, "models": {"contexts_by_qp": EVEN[None] + 126}}, "up to 125"),
        ({"contexts": EVEN, "models": {"contexts_by_qp": EVEN}}, "rows of 4352"),
    ],
)
def test_sets_that_the_codec_cannot_use_are_refused(fields, message):
    with pytest.raises(SaabError, match=message):
        encode([photograph(size=16)], Options(kernels=KernelSet([separable(4, 1)], **fields)))


def test_an_unknown_tool_is_named():
    header = replace(header_for(KernelSet([separable(4, 1)]), "I", 3), tools=Tools(0x8000))
    with pytest.raises(UnsupportedError, match=r"0x8000.*upgrade"):
        parse_learned_header(pack_learned_header(header))
