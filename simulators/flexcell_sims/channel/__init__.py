"""The link between the homes and whoever steers them, which delays and loses messages."""
