"""Any data file -> named columns of numbers or text."""
