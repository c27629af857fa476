"""Sources that hold a file for each vintage."""
