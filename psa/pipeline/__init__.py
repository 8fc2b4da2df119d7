"""Whole jobs: a run, other programs' draws, an explanation and an export."""
