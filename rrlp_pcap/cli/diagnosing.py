"""The command that says what is wrong in a capture."""

COMMANDS = ()
