"""Tasks on the workers of `distributed`."""
