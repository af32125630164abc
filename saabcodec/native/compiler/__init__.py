"""The part of `saabcodec.native` that imports numba. Only a first run needs it."""
