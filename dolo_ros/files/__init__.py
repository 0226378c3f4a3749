"""Readers for the files that users bring: YAML, sightings, truth, traces and NumPy archives."""
