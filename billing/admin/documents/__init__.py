"""Pages for mail and notices. Nothing else calls them."""
