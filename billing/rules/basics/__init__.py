"""The arithmetic that every rule uses: `dates`, `rounding` and `tax`."""
