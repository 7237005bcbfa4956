"""Office files and precompiled queries."""
