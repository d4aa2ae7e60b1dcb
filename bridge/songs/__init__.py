"""Songs as files: finding what a recording plays, and saving, printing and exporting that."""
