"""What runs in the engine process, which has nothing to do but play."""
