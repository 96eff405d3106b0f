"""Autoregression and permutation entropy (Siuly et al. 2020)."""
