"""What every protocol works with: spans of a batch, reassembly, connections, and the record of what was found."""
