"""Intra prediction."""
