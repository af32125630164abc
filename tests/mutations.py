"""Damage for the fuzzer's inputs, and what it does with a stream."""

from saabcodec import SaabError
from saabcodec.common.nal import START_CODE
from saabdec.api import decode_pictures
from saabdec.info import StreamInfo

WORDS = (
    b"\0\0\1",
    b"\0\0\3",
    b"\0\0\0\0",
    b"\xff\xff\xff\xff",
    b"\x80",
    b"-1",
    b"0",
    b"9" * 12,
    b"1e999",
    b"NaN",
    b"null",
)
WORDS += (b"\n", b" ", b":", b"[]", b"{}", b"FRAME\n", b" W0", b" H16384", b" F0:0", b" A1:0", b" C444p16", b" Im")


def mutate(rng, data):
    data = bytearray(data)
    for _ in range(rng.choice((1, 1, 1, 2, 4, 12))):
        at = rng.randrange(min(len(data), rng.choice((120, len(data), len(data)))) or 1)  # headers come first
        length, source = rng.choice((1, 1, 2, 4, 30)), rng.randrange(len(data) or 1)
        match rng.randrange(10):
            case 0:
                del data[at:]
            case 1:
                del data[at : at + length]
            case 2:
                data[at : at + rng.randrange(3)] = rng.choice(WORDS)
            case 3:
                data[at:at] = data[source : source + length]
            case 4:
                data[at : at + length] = rng.choice((rng.randbytes(length), b"\xff" * length))
            case _ if data:
                data[at] ^= 1 << rng.randrange(8)
    return bytes(data)


def mutate_units(rng, stream, other):
    """Mutate one NAL unit, drop it, or put one of either stream before it."""
    units = stream.split(START_CODE)
    at = rng.randrange(1, len(units))
    stranger = rng.choice(rng.choice((stream, other)).split(START_CODE))
    units[at : at + 1] = rng.choice([[mutate(rng, units[at])]] * 6 + [[], [stranger], [stranger, units[at]]])
    return START_CODE.join(units)


def decode(stream, kernels=None, inspect=False):
    report = StreamInfo()
    for picture in decode_pictures(stream, kernels, 1, inspect):
        report.add(picture)
    if inspect and report.frames:
        report.describe()


def decode_mutant(rng, seed, other, kernels=None):
    mutant = mutate(rng, seed) if rng.random() < 0.4 else mutate_units(rng, seed, other)
    decode(mutant, kernels, inspect=rng.random() < 0.2)


def decode_valid(stream, kernels=None, inspect=False):
    try:
        decode(stream, kernels, inspect)
    except SaabError as error:
        raise AssertionError("a valid stream was refused") from error
