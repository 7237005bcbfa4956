"""Walks through a running site in Chromium."""
