"""Transforms in the extended codec."""
