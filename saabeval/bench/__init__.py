"""The benchmark: time and memory of whole processes."""

SECTIONS = ("encode", "ultrafast", "screen", "decode", "threads", "scaling", "startup", "first-run", "avx2", "curve")
CODECS = ("hevc", "extended")
FOUR_QPS = "four-qps"  # a section that runs only when it is named, since it is meant for another clip
