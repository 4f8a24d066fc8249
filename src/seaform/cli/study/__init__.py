"""Study files: reading and checking one, running it, and writing its results and report."""
