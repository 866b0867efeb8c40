"""Home energy management: from a wish for the net power to a battery set point."""
