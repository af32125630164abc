import io
import json

import numpy as np
import pytest
from content import mixed_frames, photograph
from peers import by_ffmpeg, raw

from saabcodec import SaabError, VideoFormat
from saabdec import decode, decode_blocks
from saabenc import Options, encode, encode_frames

MAP = np.array([[0, -3, 12], [4, 0, -1]])


def saved(save, *arguments, **settings):
    save(file := io.BytesIO(), *arguments, **settings)
    return file.getvalue()


FILES = {
    "npy": saved(np.save, MAP),
    "npy of big-endian floats, by columns": saved(np.save, np.asfortranarray(MAP.astype(">f4"))),
    "npy with a batch axis": saved(np.save, MAP[None]),
    "savetxt": saved(np.savetxt, MAP, header="made, by me"),
    "savetxt with commas": saved(np.savetxt, MAP, fmt="%d", delimiter=","),
    "Excel CSV": b"\xef\xbb\xbf0,-3,12\r\n4,0,-1\r\n,,\r\n",
    "Excel Unicode text": "0\t-3\t12\r\n4\t0\t-1\r\n".encode("utf-16"),
    "Excel's separator line": b"sep=;\r\n0;-3;12\r\n4;0;-1\r\n",
    "decimal commas": b"0,0;-3,0;12,0\n4,0;0,0;-1,0\n",
    "decimal commas and tabs": b"0,0\t-3,0\t12,0\n4,0\t0,0\t-1,0\n",
    "quoted": b'"0","-3","12"\n"4","0","-1"\n',
    "typed": "\n 0  \N{MINUS SIGN}3 +12  # sky\n\n+4,\t0,\t-1,".encode(),
    "printed": str(MAP.astype(float)).encode(),
    "JSON": json.dumps(MAP.tolist(), indent=1).encode(),
    "MATLAB": b"[0 -3 12\n4 0 -1]",
}


@pytest.mark.parametrize("kind", FILES)
def test_maps_as_people_save_them(kind, tmp_path):
    (tmp_path / "map").write_bytes(FILES[kind])
    assert Options(qp_map=tmp_path / "map") == Options(qp_map=MAP)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no table of numbers"),
        (b"a,b\n1,2\n", "'a' in row 1"),
        (b"1,2\n#N/A,3\n4,5\n", "'#N/A' in row 2"),
        (b"1,#DIV/0!\n", "'#DIV/0!' in row 1"),
        (b"1,,2\n", "an empty cell"),
        (b"1\t\t2\n3\t\t4\n", "an empty cell"),
        (b"1 2\n3\n", "2 offsets in row 1 but 1 in row 2"),
        (b"1 2.5\n", "2.5 in row 1, column 2"),
        (b"[[0 0 ... 0]\n [0 0 ... 0]]", "'...'"),
        (saved(np.save, MAP.astype(np.uint8)), "253 in row 1, column 2"),
        (saved(np.save, MAP * np.nan), "nan in row 1"),
        (saved(np.save, MAP > 0), "mask"),
        (saved(np.save, [MAP, MAP]), "one 2-D map"),
        (saved(np.save, MAP.astype(object)), "no plain array"),
        (saved(np.save, MAP)[:-5], "cut short"),
        (saved(np.savez, MAP), "neither .npy nor text"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_maps_are_named(content, message, tmp_path):
    (tmp_path / "map").write_bytes(content)
    with pytest.raises(SaabError, match=message):
        Options(qp_map=tmp_path / "map")


def test_a_wrong_shape_is_refused_with_the_one_that_fits():
    with pytest.raises(SaabError, match=r"33x17 picture needs \(2, 3\).*transpose"):
        encode(mixed_frames(VideoFormat(33, 17)), Options(strategy="dct", qp_map=MAP.T))


def test_options_own_their_map():
    offsets = MAP.copy()
    options = Options(qp_map=offsets)
    offsets[:] = 0
    assert options.qp_map == ((0, -3, 12), (4, 0, -1))


def test_a_uniform_map_only_moves_the_qp():
    frames = [photograph(size=32)]
    moved = encode(frames, Options(strategy="dct", qp=30, qp_map=np.full((2, 2), -4)))
    assert moved == encode(frames, Options(strategy="dct", qp=26))


@pytest.mark.parametrize(
    ("format", "settings"),
    [
        (VideoFormat(150, 90), {}),
        (VideoFormat(150, 90), {"wavefronts": True, "internal_depth": 10, "preset": "fast"}),
        (VideoFormat(72, 70, "444", 12), {"preset": "paper"}),
    ],
)
def test_any_map_decodes_exactly_in_ffmpeg(ffmpeg, format, settings):
    offsets = np.random.default_rng(1).integers(-40, 41, (-(-format.height // 16), -(-format.width // 16)))
    [coded] = encode_frames(mixed_frames(format), Options(strategy="dct", qp=25, qp_map=offsets, **settings))
    assert by_ffmpeg(ffmpeg, coded.data) == raw([coded.recon]) == raw(decode(coded.data))


def test_a_region_gets_its_own_quality():
    frame, offsets = photograph(size=128), np.zeros((8, 8), int)
    offsets[2:5, 3:8] = -18
    [(decoded, blocks)] = decode_blocks(encode([frame], Options(qp=36, qp_map=offsets, preset="fast")))
    coded = blocks.table[blocks.table["nonzero"] > 0]
    assert np.array_equal(coded["qp"], 36 + offsets[coded["y"] // 16, coded["x"] // 16])
    errors, inside = (decoded.planes[0] - frame.planes[0].astype(int)) ** 2, np.kron(offsets, np.ones((16, 16))) < 0
    assert 5 * errors[inside].mean() < errors[~inside].mean()
