"""From data to a model: one driver, the parts that it combines, and its steps."""
