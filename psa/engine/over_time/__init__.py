"""Parameter rows to results over time: measures at given times, amounts by year, and budgets."""
