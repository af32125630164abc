"""A slow, plain decoder for the streams of saabenc.

It is written from the three format pages in docs/ and H.265 alone, and imports nothing of saabcodec. So it
proves those pages, and gives learned streams the second decoder that dct streams have in ffmpeg. Of HEVC it has only
what saabenc writes, and asserts that. Numbers such as 8.6.2 are clauses of H.265. Arrays are indexed [y, x].

`learned.py` and `kernels.py` hold all that `--codec hevc` adds to HEVC, and `extended/` has the other codec.
"""

from reference.stream import decode

__all__ = ["decode"]
