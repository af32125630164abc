"""CABAC and the syntax, for writing and for pricing."""
