"""The way from a search to the evaluator, and what the points so far have shown."""
