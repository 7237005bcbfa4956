"""The payment slip that goes with an invoice, and its barcode. Call `issuing.new_slip`."""
