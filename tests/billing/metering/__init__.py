"""From readings to periods and held items."""
