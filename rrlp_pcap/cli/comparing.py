"""The command that sets two flows side by side."""

COMMANDS = ()
