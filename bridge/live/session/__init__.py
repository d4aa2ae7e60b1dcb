"""The session: the documents, the recording and the lesson, around an engine that may be replaced."""
