"""Kernel eigen-relative-power (Hsiao et al. 2021)."""
