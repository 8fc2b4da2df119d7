"""A module for each type of model, named after it: its diagrams. `sketches.TypeSketcher` says what each has."""
