"""Plots of survival curves."""
