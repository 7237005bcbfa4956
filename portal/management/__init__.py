"""The commands that concern the whole installation: the demo, backup and restore."""
