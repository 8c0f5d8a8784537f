"""Scripts for development. They are not installed."""
