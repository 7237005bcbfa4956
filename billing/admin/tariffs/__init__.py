"""Pages for editions and monthly prices. Nothing else calls them."""
