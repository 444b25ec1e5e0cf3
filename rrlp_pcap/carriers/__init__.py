"""Frames to PDUs with their connection, direction and identity: one module a protocol, no I/O.

Each protocol takes `Spans`, the places of its messages in a batch of frames, and gives those of the next.
Headers are read for all messages at once; Python loops only over what changes state.
"""
