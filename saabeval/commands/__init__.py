"""The commands of `python -m saabeval`. Each imports its work late, so that `--help` needs no extra."""
