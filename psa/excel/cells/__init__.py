"""Cells, formulas and formats, whatever they hold."""
