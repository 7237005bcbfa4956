"""The retailer: its details, settings and brand. Read them from `models.Company`."""
