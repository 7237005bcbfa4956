"""Changes to a running contract, such as a new plan, a new holder or its end.

Choose a form from `catalogue.FORMS`, and pass it to `handling.start`.
"""
