"""The commands that need applications and procedures as well as billing."""
