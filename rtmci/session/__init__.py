"""Live, replayed and stored sessions: the clock, the protocol and the outputs."""
