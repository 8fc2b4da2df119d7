"""Figures of results over time, and of budget impact."""
