"""Cohorts, search, validation and statistics."""
