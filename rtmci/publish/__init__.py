"""Outputs: terminal, JSON lines, MQTT and LSL."""
