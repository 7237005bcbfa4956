"""PDFs and the outbox."""
