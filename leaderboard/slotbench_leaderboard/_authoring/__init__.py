"""For plugin authors: a package to start from, and the conformance suite."""
