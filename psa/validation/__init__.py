"""`check` and `verify`: what a careful reviewer would find in a study."""
