"""The app: set-up, studio and songs, around a session and its pages."""
