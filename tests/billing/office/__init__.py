"""The checks of the books, and exports."""
