"""Lists, and the families of entries and names that are written once for all their members."""
