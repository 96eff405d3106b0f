"""Rebuilds the shipped models and their figures: ``python -m tools.rebuild``."""
