"""A study's curves -> cumulative hazards."""
