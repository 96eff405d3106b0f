"""Cohorts and their cache; train, evaluate and calibrate as functions."""
