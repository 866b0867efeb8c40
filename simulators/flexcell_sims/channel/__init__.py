"""The link between the homes and whoever steers them, which delays and loses messages."""

OF_HOMES = ("report_lost", "order_lost", "report_age_h", "order_age_h")
COUNTS = ("messages_sent", "messages_lost")
"""What is recorded in each step, of each home and of all."""
