"""Attaching a contract that exists already to a login. Call `claiming`."""
