"""A table in, a figure out. Nothing here evaluates a model."""
