"""Years of random life through the real operations. `make simulate` runs more of it."""
