"""The sections of the report on results over time, and on budget impact."""
