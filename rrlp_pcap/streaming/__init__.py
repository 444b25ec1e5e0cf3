"""A capture's tables, exactly as `read()` gives them, without ever holding all of one.

Reading leaves its records in a spool. That is split into *parts*, each with some flows in full, whose tables are
built anywhere and in any order, as *pieces*. Flows overlap, so the pieces do too: a *window* is a stretch of the
capture, and its rows are those that the pieces have in it, merged.
"""
