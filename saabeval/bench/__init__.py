"""The benchmark: time and memory of whole processes."""

SECTIONS = ("encode", "ultrafast", "screen", "decode", "threads", "scaling", "startup", "first-run", "avx2", "curve")
CODECS = ("hevc", "extended")
