"""Results out: the Arrow schema, run folders, and reading them back."""
