"""Li and Wang's separation of a singing voice by auditory scene analysis, one module a stage."""
