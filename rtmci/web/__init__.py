"""The operator console and the participant display."""
