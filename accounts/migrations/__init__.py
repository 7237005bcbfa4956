"""The schema of accounts. Change it only by a new migration."""
