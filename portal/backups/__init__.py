"""One zip of every row, file and key. Call `archive.write_backup` and `archive.restore`."""
