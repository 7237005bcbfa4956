"""The schema of billing. Change it only by a new migration."""
