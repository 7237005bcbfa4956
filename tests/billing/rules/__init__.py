"""The terms, with no database."""
