"""Tables to findings and solutions."""
