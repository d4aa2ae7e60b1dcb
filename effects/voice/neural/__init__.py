"""Voice extraction by a neural network: two-stem Spleeter, by Deezer."""
