"""A user's own strategy: it is shown the present, and gives the devices' set points."""


class StrategyError(Exception):
    """The user's code is at fault. The message is ready for them to read."""
