"""The encoder of `--codec extended`."""
