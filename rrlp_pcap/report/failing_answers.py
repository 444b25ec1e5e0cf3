"""Tells which messages report a failure, so that a ladder does not draw them like a success."""

import polars as pl

from rrlp_pcap.tables.source import TableSource

_USELESS_ANSWERS = ("empty-response", "unknown-reference", "extended-reference-mismatch", "answer-lost")


def failing_answers(call: TableSource) -> set[int]:
    """The numbers of the protocol errors, of the answers that give no usable result, and of what does not decode."""
    responses = call.polars("responses").filter(outcome="location_error")
    findings = call.polars("findings").filter(pl.col("code").is_in(_USELESS_ANSWERS), pl.col("severity") != "note")
    messages = call.polars("messages").filter(pl.col("protocol_error").is_not_null() | pl.col("error").is_not_null())
    failing = {*responses["message"], *findings["message"], *messages["message"]}
    # A ladder draws the copies of a message on several interfaces as one.
    copies = call.polars("messages").filter(pl.col("message").is_in(list(failing)))["copy_of"].drop_nulls()
    return failing | {*copies}
