"""The commands that write captures for Wireshark, and install its plugin."""

COMMANDS = ()
