"""What a report marks as confidential, and its public copy."""
