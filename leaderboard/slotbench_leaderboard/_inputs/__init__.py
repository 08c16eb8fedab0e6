"""What a run depends on: noting it as the run goes, and telling later whether it is the same."""
