"""CABAC's contexts, and what else the encoder and the decoder share of it."""
