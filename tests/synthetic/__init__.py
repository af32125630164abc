"""Conforming streams of random syntax, for the features that x265 cannot write.

The writer walks the syntax of H.265 and draws each bin at random. It reconstructs nothing, so its pictures are noise,
and only a second decoder can say whether they are right. It shares no syntax code with saabdec.
"""

from synthetic.choices import random_kernels, random_options
from synthetic.stream import Options, synthesize

__all__ = ["Options", "random_kernels", "random_options", "synthesize"]
