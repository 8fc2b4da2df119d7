"""A study's survival curves as its models use them: by endpoint and arm, over time."""
