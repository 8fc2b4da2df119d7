"""The sheets that a reviewer changes."""
