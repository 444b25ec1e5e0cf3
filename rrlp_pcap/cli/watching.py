"""The command that follows a capture while it is being made."""

COMMANDS = ()
