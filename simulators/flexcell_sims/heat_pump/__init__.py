"""Heat pumps, each with its building and its hot water tank."""
