"""What several stages have in common."""

MAX_PAIRS = 3  # Of strategies, each with tables of its own. Of more, only the first has.
