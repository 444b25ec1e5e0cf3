"""The one way in which a capture is run: read it, partition it by call, build each partition's tables, and merge them.

`Run` does this. Each step is a function that a `concurrent.futures.Executor` runs, so the same code works in this
process, in a pool of threads or processes, and on a Dask cluster.
"""
