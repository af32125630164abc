import os
import subprocess
import sys
import tempfile

import numpy as np
import pytest

from saabcodec.native import (
    F32,
    I16,
    I32,
    U8,
    Const,
    Ptr,
    Struct,
    Vec,
    add_saturated,
    array,
    bit_length,
    bitmask,
    cast,
    compiled,
    concat,
    constant,
    copy,
    fill,
    inline,
    load,
    local,
    local_struct,
    lookup,
    madd,
    madd_bytes,
    mulhrs,
    part,
    pick,
    popcount,
    records,
    reinterpret,
    saturate,
    shuffle,
    splat,
    store,
    table,
    total,
    unrolled,
    where,
)
from saabcodec.runtime.cache import cached

SQUARES = table(np.arange(12).reshape(3, 4) ** 2, "uint8")


class Item(Struct):
    weight: int
    parts: U8 = array(3)


class Bag(Struct):
    count: int
    scale: float
    full: bool
    best: Item
    items: Ptr[Item]
    data: I16
    grid: Ptr[I32] = array(2, 3)


@compiled
def factorial(n: int) -> int:
    return 1 if n < 2 else n * factorial(n - 1)


@inline
def both(n: int) -> tuple[int, bool]:
    return n + 1, n > 1


@compiled
def weigh(bag: Bag) -> float:
    running = local_struct(Item)
    running.weight = 0
    for i in range(bag.count):
        running.weight += bag.items[i].weight + bag.items[i].parts[2] + SQUARES[i][3]
    bag.grid[1][2], bag.full = both(bag.count)
    bag.data += 2
    bag.data[-1] = bit_length(min(bag.best.weight, 300, 400))
    return running.weight * bag.scale


@inline
def reverse(vector: Vec, lanes: Const) -> Vec:
    return shuffle(vector, tuple(reversed(list(unrolled(lanes)))))


@compiled
def mix(lanes: Const, a: I16, b: I16, out: I16) -> int:
    x, y = load(a, lanes), load(b, lanes)
    products = madd(x, y)
    store(out, saturate(concat(products, products >> 12), "int16"))
    store(out + lanes, mulhrs(x, y))
    store(out + 2 * lanes, where((x > y) & ~(y == 0), abs(x), -max(y, 5)))
    store(out + 3 * lanes, 7 - reverse(x, lanes))
    for i in unrolled(2):
        store(out + 4 * lanes + 2 * i, part(x, i, 2) * constant((1, -1), "int16") + splat(i, "int16", 2))
    return total(x) + bitmask(x < 0) + int(total(cast(y, "float32") * 2.0))


@compiled
def permute(values: I16, order: I16) -> None:
    spare = local("int16", 32)
    copy(spare, values, 32)
    store(values, lookup(load(spare, 32), load(order, 32)))
    fill(order, 0, 32)


@compiled
def count_and_divide(values: F32, words: I16) -> int:
    store(words, popcount(load(words, 8)))
    quotients = load(values + 8, 8)
    quotients /= load(values, 8)
    store(values, concat(quotients, 1.0 / quotients))
    return popcount(-1)


def test_popcount_and_division():
    values = np.random.default_rng(0).uniform(1, 9, 16).astype(np.float32)
    words, quotients = np.array([0, 1, -1, 255, 6, 7, 8, 9], np.int16), values[8:] / values[:8]
    assert count_and_divide(values, words) == 64
    assert values.tolist() == [*quotients, *(1 / quotients)]
    assert words.tolist() == [0, 1, 16, 8, 2, 3, 1, 2]


@compiled
def work_on_bytes(lanes: Const, first: U8, second: U8, out: I16) -> None:
    products = madd_bytes(load(first, lanes), reinterpret(load(second, lanes), "int8"))
    store(out, products)
    store(out + lanes // 2, add_saturated(products, 20000))
    store(out + lanes, cast(pick(load(first, 16), load(second, 16)), "int16"))
    store(out + lanes + 16, cast(pick(load(first, 16), load(second + 16, 32)), "int16"))


@pytest.mark.parametrize("lanes", [8, 16, 64])
def test_bytes_match_numpy(lanes):
    first, second = np.random.default_rng(lanes).integers(256, size=(2, 64)).astype(np.uint8)
    first[:4], second[:4], out = 255, (127, 127, 128, 128), np.zeros(lanes + 48, np.int16)
    work_on_bytes(lanes, first, second, out)
    products = (first.astype(int) * second.view(np.int8))[:lanes].reshape(-1, 2).sum(1).clip(-32768, 32767)
    picked = np.where(second[:48] < 128, first[second[:48] & 15], 0)
    assert out.tolist() == [*products, *np.minimum(products + 20000, 32767), *picked]


def test_recursion():
    assert factorial(10) == 3628800


def test_structs_tables_and_tuples():
    items, data = records(Item, 2), np.zeros(4, np.int16)
    items["weight"], items["parts"] = (10, 20), (1, 2, 3)
    bag = Bag(count=2, scale=0.5, best=Item(weight=1000), items=items, data=data)
    assert weigh(bag) == (30 + 6 + 9 + 49) / 2
    assert (bag.grid[1, 2], bag.full, data[1]) == (3, True, 9)


@pytest.mark.parametrize("lanes", [4, 16, 32])
def test_vectors_match_numpy(lanes):
    a, b = np.random.default_rng(lanes).integers(-9000, 9000, (2, lanes)).astype(np.int16)
    out = np.zeros(4 * lanes + 4, np.int16)
    result = mix(lanes, a, b, out)
    x, y = a.astype(int), b.astype(int)
    products = (x * y).reshape(-1, 2).sum(1)
    expected = [
        np.clip([*products, *products >> 12], -32768, 32767),
        (x * y + 16384) >> 15,
        np.where((x > y) & (y != 0), abs(x), -np.maximum(y, 5)),
        7 - x[::-1],
        [x[0], -x[1], x[1] + 1, 1 - x[2]],
    ]
    assert out.tolist() == np.concatenate(expected).tolist()
    assert result == x.sum() + sum(1 << i for i in range(lanes) if x[i] < 0) + 2 * y.sum()


def test_lookup():
    values, order = np.arange(32, dtype=np.int16) * 3, np.random.default_rng(0).permutation(32).astype(np.int16)
    expected = values[order]
    permute(values, order)
    assert values.tolist() == expected.tolist() and not order.any()


def test_an_array_of_the_wrong_type_is_refused():
    with pytest.raises(TypeError, match="int16"):
        permute(np.zeros(32, np.int32), np.zeros(32, np.int16))


PROGRAM = """
import sys
import numpy as np
from saabcodec.native import U8, compiled

@compiled
def peek(data: U8, index: int) -> int:
    return data[index]

print(peek(np.arange(4, dtype=np.uint8), int(sys.argv[1])), "numba" in sys.modules)
"""


def peek(folder, index, **environment):
    (folder / "peek.py").write_text(PROGRAM)
    environment = {**os.environ, "SAAB_CACHE_DIR": str(folder), **environment}
    command = [sys.executable, folder / "peek.py", str(index)]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def test_the_cache_spares_numba_and_survives_damage(tmp_path):
    first, second = peek(tmp_path, 3), peek(tmp_path, 3)
    assert (first.stdout, "Compiling" in first.stderr) == ("3 True\n", True)
    assert (second.stdout, second.stderr) == ("3 False\n", "")
    (entry,) = tmp_path.glob("saabcodec/*.bin")
    entry.write_bytes(entry.read_bytes()[:100])
    assert peek(tmp_path, 2).stdout == "2 True\n"


def test_an_unwritable_cache_gives_way_to_a_private_temporary_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("SAAB_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert cached("old", lambda: b"kept") == b"kept"
    open_file = tempfile.TemporaryFile

    def refuse_the_first_place(dir, **options):  # permissions would not stop root
        if dir == tmp_path / "saabcodec":
            raise PermissionError
        return open_file(dir=dir, **options)

    monkeypatch.setattr(tempfile, "TemporaryFile", refuse_the_first_place)
    assert cached("old", lambda: b"made again") == b"kept"
    assert cached("new", lambda: b"first") == b"first"
    assert cached("new", lambda: b"second") == (b"first" if hasattr(os, "getuid") else b"second")
    assert not (tmp_path / "saabcodec" / "new.bin").exists()


def test_having_no_cache_is_said(tmp_path):
    blocked = tmp_path / "file"
    blocked.touch()
    if hasattr(os, "getuid"):
        (tmp_path / f"saabcodec-{os.getuid()}").touch()
    result = peek(tmp_path, 3, SAAB_CACHE_DIR=str(blocked), TMPDIR=str(tmp_path))
    assert result.stdout == "3 True\n"
    assert "every run will: set SAAB_CACHE_DIR" in result.stderr


@pytest.mark.parametrize(("index", "fails"), [(3, False), (4, True), (-1, True)])
def test_bounds_checks(tmp_path, index, fails):
    assert ("went outside an array" in peek(tmp_path, index, NUMBA_BOUNDSCHECK="1").stderr) == fails
