"""d points on invoiced gas. Call `awarding`."""
