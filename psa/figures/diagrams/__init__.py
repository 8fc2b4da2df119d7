"""Pictures of a compiled study. `sketches` says what is in them; the other modules draw them."""
