"""Where people are at given times, and what they have earned by then: a module for each way of following them."""
