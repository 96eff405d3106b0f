"""What technicians write in a recording: its words, their meaning, and the stretches meant."""
