"""Sheets of the extended codec's predictors and loop filters."""
