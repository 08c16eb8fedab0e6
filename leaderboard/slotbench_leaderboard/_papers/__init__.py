"""The papers' experiments, run again to test their claims."""
