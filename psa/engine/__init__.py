"""Parameter rows -> outcomes, with no Dask and no files."""
