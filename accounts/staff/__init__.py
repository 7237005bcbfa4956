"""Who may enter the admin, and what they may do there. Call `roles` and `second_factor`."""
