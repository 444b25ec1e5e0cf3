"""Installs the Lua plugin and its profile, and starts Wireshark."""
