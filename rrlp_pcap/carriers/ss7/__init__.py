"""SS7 and SIGTRAN, up to the user data of SCCP."""
