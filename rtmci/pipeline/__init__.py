"""Chunks in, updates and a result out, with the reasons to decline. No clock, thread or I/O."""
