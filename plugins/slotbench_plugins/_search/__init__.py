"""The search behind the `optimize` policy."""
