"""Choosing trees, predictions, transforms and levels by their cost in bits: rate, plus error over lambda."""
