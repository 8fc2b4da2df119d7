"""What a study asks of its models over time: its measures, and its budget."""
