"""The benchmark: time and memory of whole processes."""

SECTIONS = ("encode", "decode", "scaling", "startup", "curve")
