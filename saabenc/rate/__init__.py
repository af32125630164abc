"""Coding a picture to a size, with any codec: `model` and `guess` estimate the QP, and `search` makes sure.

Every step is exact, or is a single IEEE operation, so that the result is the same on any machine.
"""
