"""Office files and database helpers."""
