"""Editions that staff upload. Read them with `files`, and use them with `publishing`."""
