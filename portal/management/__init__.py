"""The commands that concern the whole installation: the demo, keys and backups."""
