"""Transforms, scans, and the way from levels back to samples."""
