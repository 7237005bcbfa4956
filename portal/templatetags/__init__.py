"""Tags for customer pages. Templates load `portal_pages`."""
