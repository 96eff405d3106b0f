"""Coherence and wavelet markers of ten regions (Yang et al. 2021)."""
