"""Who may take a plan (`eligibility`), and when they may leave it (`leaving`)."""
