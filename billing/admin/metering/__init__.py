"""Pages for readings and held items. Nothing else calls them."""
