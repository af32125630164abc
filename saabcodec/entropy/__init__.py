"""The entropy coders' contexts, and what else the encoder and the decoder share of them."""
