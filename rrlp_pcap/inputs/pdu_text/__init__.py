"""Reads PDUs from text: lists, logs, dumps, source code and tables.

`forms.py` recognises how a file is written, and the reader of that form gives its entries. `layers.py` recognises what
their octets are. `batches.py` turns them into frames, and is the only module here that needs numpy.
"""
