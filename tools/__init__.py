"""Set-up, benchmarks, and the rebuilding of the shipped models."""
