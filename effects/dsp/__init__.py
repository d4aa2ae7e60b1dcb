"""Signal-processing parts that several effects use."""
