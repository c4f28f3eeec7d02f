"""The city model, and the parts that make it run."""
