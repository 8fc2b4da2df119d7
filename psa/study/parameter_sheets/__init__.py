"""`parameter_files`: sheets with a row for each parameter."""
