"""The encoder of `--codec hevc`."""
