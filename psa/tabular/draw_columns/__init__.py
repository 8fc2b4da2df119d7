"""Draws that another program made: which columns hold what."""
