"""The bill run, corrections, successions and other charges."""
