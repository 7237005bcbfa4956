"""Supply areas by postal code, and each district's reading days.

Call `models.area_of` and `models.next_reading_day`.
"""
