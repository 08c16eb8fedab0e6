"""The command line: thin shells over functions that return data."""
