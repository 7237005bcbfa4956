"""Pages for closed months, approvals, jobs and the audit log. Nothing else calls them."""
