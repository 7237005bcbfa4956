"""What gas costs: the stored editions and each month's fuel prices.

Call `pricebook.PriceBook`. `quotes` and `estimates` price cases that belong to no contract.
"""
