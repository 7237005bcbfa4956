"""Real workers and servers, killed at awkward moments."""
