"""Installs the neural model: fetches its weights, checks them, and builds the network."""
