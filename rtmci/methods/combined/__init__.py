"""Slowing, reactivity, similarity, task EEG and behaviour in one small model."""
