"""The real-time front end: a session that supervises an engine process."""
