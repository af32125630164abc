"""Conforming streams of random syntax, for the features that x265 cannot write.

The writer walks the syntax of H.265 and draws each bin at random. It reconstructs nothing, so its pictures are noise,
and only a second decoder can say whether they are right. It shares no syntax code with saabdec.
"""

from synthetic.choices import SETS_OF_EVERY_KIND, random_kernels, random_options, random_set
from synthetic.learned import redraw
from synthetic.stream import Options, synthesize

__all__ = ["SETS_OF_EVERY_KIND", "Options", "random_kernels", "random_options", "random_set", "redraw", "synthesize"]
