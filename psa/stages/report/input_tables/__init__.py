"""The inputs as a reader sees them: by group, with families as grids."""
