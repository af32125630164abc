"""Choosing trees, modes, transforms and offsets."""
