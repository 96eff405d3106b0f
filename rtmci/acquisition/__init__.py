"""Sources of signal: LSL, BrainFlow, replayed files and the simulator."""
