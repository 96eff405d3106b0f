"""Between-run similarity (Trinh et al. 2021)."""
