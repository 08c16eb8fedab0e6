"""Writing output files: atomically, and never over an input."""
