"""The chapters on the condition itself: survival with it, and its severity."""
