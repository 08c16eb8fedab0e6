"""What every layer builds on: arrays, errors, limits, kernels and worker processes."""
