"""A module for each type of model: its entry in the study -> its compiled form."""
