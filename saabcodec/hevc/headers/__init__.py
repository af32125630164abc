"""The syntax of HEVC above slice data, in plain Python. Names and clause numbers are those of ITU-T H.265.

`writer` is all that an encoder needs. The parsers range-check every value and raise `StreamError`.
"""
