"""A module for each type of model."""
