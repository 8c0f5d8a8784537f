"""Bytes and times in; records and findings out. Nothing here does I/O or reads a clock."""
