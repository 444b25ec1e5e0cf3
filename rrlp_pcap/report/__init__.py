"""Tables and decoded fields, laid out for people to read."""
