"""Pieces that tasks are built from."""
