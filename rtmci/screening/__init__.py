"""The pipeline (chunks in, updates and a result out) and the session that drives it."""
