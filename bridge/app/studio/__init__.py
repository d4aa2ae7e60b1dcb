"""The studio: a remix that is edited and played in the browser."""
