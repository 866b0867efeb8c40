"""Electric vehicles that charge in sessions, and get their energy by each departure."""
