"""What the confidential inputs of a study reach."""
