"""The tests, in folders named after the code. Most drive an `office.Office` or a `clerk`."""
