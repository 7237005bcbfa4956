"""The day's letters, as PDFs for the printer. Call `batches.make_batches`."""
