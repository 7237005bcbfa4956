"""Pages for approvals, background jobs and the audit log. Nothing else calls them."""
