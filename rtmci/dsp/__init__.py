"""Streaming signal processing: windows, filters, referencing, quality and cleaning."""
