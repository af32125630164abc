"""The codec `extended`, which encoder and decoder share. `tools.py` lists its tools, and docs/extended-format.md
is "the format" that its files cite.
"""
