"""The core that the encoder, the decoder and the trainer share."""
