"""The tables and figures of the paper, measured anew."""
