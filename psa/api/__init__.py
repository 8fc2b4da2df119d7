"""A function for every command, and what they return. Import these names from `psa`."""
