"""The link layers, IP with its tunnels, and the transports TCP and SCTP."""
