"""Transforms and quantisation: the DCT, transform skip, kernels of three kinds (full, MTS, LFNST), and TCQ."""
