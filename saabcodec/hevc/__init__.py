"""The codec `hevc`: HEVC intra (ITU-T H.265), with learned transforms beside its DCT. Encoder and decoder share it."""
