import copy
import json
import pickle
import zlib
from dataclasses import replace

import numpy as np
import pytest

from saabcodec import Bank, KernelSet, SaabError, StreamError, load_kernels, save_kernels
from saabcodec.kernels import pack_kernels, shipped, shipped_digest, to_integer, unpack_kernels
from saabenc import Options, encode


def orthonormal(*shape):
    return np.linalg.qr(np.random.default_rng(shape).normal(size=(*shape, shape[-1])))[0]


@pytest.fixture
def kernels():
    pair = Bank.separable(16, (3,), orthonormal(2, 8), orthonormal(2, 16), height=8, mirrored=(3,))
    reduced = Bank.from_floats(16, range(68), orthonormal(1, 256)[:, :20], planes="chroma")
    secondary = Bank(16, (4,), (), to_integer(orthonormal(40, 16)), height=8, primary=pair.integer[1])
    models = {"b.w": np.array([[-32768, 32767, -1]], np.int16), "a": np.array(200, np.uint8), "c": np.zeros(0, "i2")}
    return KernelSet.stored(
        banks=(pair, reduced, secondary), contexts=np.array([1], np.uint8), codec="extended", models=models
    )


def changed(kernels, **changes):
    """As `replace`, for a set whose models have any names."""
    fields = {name: getattr(kernels, name) for name in ("banks", "contexts", "codec", "models")}
    return KernelSet.stored(**fields | changes)


def assert_same(first, second):
    assert (first.digest, first.codec, list(first.models)) == (second.digest, second.codec, list(second.models))
    for ours, theirs in zip(first.integer_arrays(), second.integer_arrays(), strict=True):
        assert ours.dtype == theirs.dtype and np.array_equal(ours, theirs)


def test_every_kind_and_the_models_survive_a_folder_and_a_stream(kernels, tmp_path):
    for original in (kernels, changed(kernels, banks=()), changed(kernels, models={})):
        save_kernels(original, tmp_path)
        assert_same(load_kernels(tmp_path), original)
        assert_same(unpack_kernels(pack_kernels(original)), original)
        assert (tmp_path / "sbt_models.npz").exists() == bool(original.models)
    file = np.load(tmp_path / "sbt_00.npz")
    assert np.array_equal(256 * file["integer-high"].astype(np.int16) + file["integer-low"], kernels.banks[0].integer)


def test_a_set_that_format_1_holds_is_written_in_it(tmp_path):
    for matrices, version in ((orthonormal(32, 16), 1), (orthonormal(33, 16), 2), (orthonormal(1, 16)[:, :15], 2)):
        kernels = KernelSet([Bank.from_floats(4, [0], matrices)])
        save_kernels(kernels, tmp_path)
        assert json.loads((tmp_path / "manifest.json").read_text())["version"] == pack_kernels(kernels)[0] == version


def test_the_digest_covers_the_new_fields(kernels):
    pair, reduced, secondary = kernels.banks
    weights = kernels.models["b.w"]
    others = [changed(kernels, models=kernels.models | {"b.w": array}) for array in (weights.T, weights // 2)]
    others += [changed(kernels, banks=(pair, replace(reduced, kind="secondary"), secondary))]
    others += [changed(kernels, banks=(pair, reduced, replace(secondary, primary=p))) for p in (None, pair.integer[0])]
    assert len({other.digest for other in [kernels, *others]}) == len(others) + 1


def test_a_separable_bank_shows_its_matrices(kernels):
    assert np.array_equal(kernels.banks[0].columns, to_integer(orthonormal(2, 8)))
    assert np.array_equal(kernels.banks[0].rows, to_integer(orthonormal(2, 16)))


SKEWED = np.eye(16) + 0.25 * np.eye(16, k=15)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Bank.from_floats(4, [0], 2 * np.eye(16)), "row 0 of kernel 0 has the squared length 4,"),
        (lambda: Bank.from_floats(4, [0], [np.eye(16), SKEWED]), "rows 0 and 15 of kernel 1 have the product 0.25"),
        (lambda: Bank.from_floats(4, [0], np.where(SKEWED == 0.25, np.nan, SKEWED)), "NaN or infinity in 1 of 256"),
        (lambda: Bank.from_floats(8, [0], np.eye(16)), r"\(1, 16, 16\) .* take \(n, R, 64\)"),
        (lambda: Bank.from_floats(4, [0], np.eye(16) * 1j), "real numbers"),
        (lambda: Bank.from_floats(4, 0, np.eye(16)), "sequence"),
        (lambda: Bank.from_floats(5, [0], np.eye(25)), "not 5x5"),
        (lambda: Bank.separable(8, [0], np.eye(8), np.eye(4)), r"`rows` has the shape \(1, 4, 4\).*\(1, 8, 8\)"),
        (lambda: Bank.separable(4, [0], np.ones((4, 4)), np.eye(4)), "`columns` is not orthonormal"),
        (lambda: KernelSet([Bank.separable(64, [0], np.eye(64), np.eye(64))]), "extended"),
        (lambda: KernelSet([], models={"A": np.zeros(1, np.uint8)}), "name"),
        (lambda: KernelSet([], models={"a": np.zeros(1)}), "int16 or uint8, not float64"),
        (lambda: KernelSet([], models={name: np.zeros(9 << 20, np.uint8) for name in "ab"}), "over the limit"),
    ],
)
def test_errors_say_what_is_wrong_and_by_how_much(make, message):
    with pytest.raises(SaabError, match=message):
        make()


def test_a_mirrored_rectangle_serves_the_transposed_shape(kernels):
    tall = Bank.separable(8, (3,), np.eye(16), np.eye(8), height=16)
    assert changed(kernels, banks=(*kernels.banks, tall)).mixes_banks and not kernels.mixes_banks


def test_a_set_owns_its_arrays_and_its_digest_follows_them():
    given = np.asfortranarray(to_integer(orthonormal(2, 16)))
    kernels = KernelSet([Bank(4, (0,), (), given)])
    digest, snapshot = kernels.digest, kernels.frozen()
    given *= -1
    assert kernels.digest == digest and kernels.banks[0].integer.flags.c_contiguous
    kernels.banks[0].integer[:] *= -1
    assert kernels.digest == KernelSet([Bank(4, (0,), (), given)]).digest != snapshot.digest == digest
    for twin in (copy.deepcopy(snapshot), pickle.loads(pickle.dumps(snapshot, 4))):
        twin.banks[0].integer[:] *= -1
        assert twin.digest == kernels.digest


def test_a_shipped_set_is_read_once_and_a_damaged_cache_is_noticed(kernels, tmp_path, monkeypatch):
    monkeypatch.setattr(shipped, "SHIPPED_ROOT", tmp_path / "shipped")
    monkeypatch.setattr("saabcodec.kernels.mapped.cache_folder", lambda: tmp_path)
    save_kernels(kernels, tmp_path / "shipped/new")
    assert shipped_digest("new") == kernels.digest
    assert_same(load_kernels("new"), kernels)
    [entry] = tmp_path.glob("*.map")
    intact = entry.read_bytes()
    for damaged in (b"", intact[:-64], intact[:-3], intact[:200] + bytes(50) + intact[250:]):
        entry.write_bytes(damaged)
        assert_same(load_kernels("new"), kernels)
    (tmp_path / "shipped/new/sbt_00.npz").unlink()
    assert_same(load_kernels("new"), kernels)
    assert not load_kernels("new").models["b.w"].flags.writeable


def test_a_damaged_outline_never_gives_other_kernels(kernels):
    small = changed(kernels, banks=kernels.banks[::2])
    data = pack_kernels(small)
    body = zlib.decompress(data[10:])
    for place in range(len(small.header())):
        for flipped in (1, 128):
            damaged = body[:place] + bytes([body[place] ^ flipped]) + body[place + 1 :]
            try:
                assert_same(unpack_kernels(data[:10] + zlib.compress(damaged, 0)), small)
            except StreamError as error:
                assert "embedded kernels" in str(error)


def test_a_misspelt_model_is_refused_with_the_right_names():
    models, message = (
        {"filter.luma": np.zeros((2048, 32), np.int16)},
        r"no codec has a model filter\.luma.* filters\.luma",
    )
    for codec in "hevc", "extended":
        with pytest.raises(SaabError, match=message):
            KernelSet((), codec=codec, models=models)
        with pytest.raises(SaabError, match=message):
            encode([], Options(codec=codec, kernels=KernelSet.stored(banks=(), codec=codec, models=models)))


def test_a_set_and_a_bank_print_as_one_line():
    kernels = load_kernels("extended-1")
    assert repr(kernels).startswith("<KernelSet extended-1 for extended: ") and kernels.digest.hex() in repr(kernels)
    assert all(len(text) < 120 and "\n" not in text for text in map(repr, (kernels, *kernels.banks)))
    assert len(repr(kernels.models)) < 1000
