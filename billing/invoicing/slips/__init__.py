"""The payment slip that goes with an invoice, and its barcode. Call `issuing.save_slips`."""
