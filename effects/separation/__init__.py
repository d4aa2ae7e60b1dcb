"""Neural models that take a song apart, a module for each, and the one runner that they share."""
