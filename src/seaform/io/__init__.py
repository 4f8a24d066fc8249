"""Readers and writers of files, in NumPy and pandas."""
