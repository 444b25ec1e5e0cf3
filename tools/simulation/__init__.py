"""A made-up but physically consistent world, from which the samples and the benchmark capture are written."""
