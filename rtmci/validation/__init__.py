"""Folds, metrics, intervals, statistics and calibration: arrays in, records out."""
