"""Security deposits. `holding` takes, uses and returns them."""
