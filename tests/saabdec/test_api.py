import io

import numpy as np
import pytest
from peers import raw
from synthetic import Options, synthesize

from saabcodec import SaabError
from saabdec import decode
from saabdec.api import decode_pictures

STREAM = synthesize(Options(64, 48, orders=tuple(range(12)), pcm=True, qp_delta_depth=1))


def test_bytes_paths_and_files_at_any_thread_count_agree(tmp_path):
    (tmp_path / "a").write_bytes(STREAM)
    frames = list(decode(STREAM, threads=1))
    assert len({frame.planes[0].tobytes() for frame in frames}) == 12
    for threads, source in enumerate((tmp_path / "a", str(tmp_path / "a"), io.BytesIO(STREAM), bytearray(STREAM)), 1):
        assert raw(decode(source, threads=threads)) == raw(frames)


def test_a_long_stream_is_read_only_as_far_as_needed():
    file = io.BytesIO(STREAM * 200)
    next(decode(file, threads=2))
    assert file.tell() < len(STREAM) * 50


def test_a_bad_thread_count_is_refused():
    with pytest.raises(SaabError, match="at least 1"):
        decode(STREAM, threads=0)


def test_inspecting_gives_maps_and_accounts_for_the_slice_data():
    pictures = list(decode_pictures(STREAM, inspect=True))
    assert raw(picture.frame for picture in pictures) == raw(decode(STREAM))
    for picture in pictures:
        maps, (segment,) = picture.maps, picture.coded.segments
        assert maps["mode"].shape == (12, 16) and maps["mode"].max() <= 34
        assert np.all((2 <= maps["tu_log2"]) & (maps["tu_log2"] <= maps["cu_log2"]))
        data_bits = 8 * (len(segment.unit.rbsp) - segment.header.data_offset)
        assert data_bits - 20 < sum(picture.bits.values()) <= data_bits
