"""Evaluating blocks on the workers of `distributed`. Everything else runs where psa was started."""
