"""Pages for the company, its areas and its contracts. Accounts extends `contracts`."""
