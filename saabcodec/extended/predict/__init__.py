"""Prediction in the extended codec."""
