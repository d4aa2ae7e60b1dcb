"""The offline front end: from disk to disk."""
