"""Known PDUs and times, written in every form, are read back."""

import csv
from datetime import UTC, datetime, timedelta

from hypothesis import given, seed, settings
from hypothesis import strategies as st

from tests.support import pdus, texts

REFERENCES = st.integers(1, 7)
SATELLITES = st.lists(
    st.builds(pdus.measured, st.integers(0, 63), doppler=st.integers(-32768, 32767), wholeChips=st.integers(0, 1022)),
    min_size=1,
    max_size=12,
)
ANSWERS = st.one_of(
    st.builds(pdus.measurements, REFERENCES, st.builds(lambda each: [each], SATELLITES), tow_ms=st.integers(0, 10**7)),
    *(st.builds(each, REFERENCES) for each in (pdus.ack, pdus.position, pdus.location_error, pdus.protocol_error)),
)
EXCHANGES = st.builds(
    lambda request, rest: [request, *rest], st.builds(pdus.request, REFERENCES), st.lists(ANSWERS, max_size=4)
)
# From the 13th on, day and month can be told apart.
STARTS = st.builds(
    datetime, *(st.integers(*each) for each in ((2005, 2030), (1, 12), (13, 27), (0, 23), (0, 59))), tzinfo=st.just(UTC)
)
TIMES, SPELLINGS = st.sampled_from(sorted(texts.TIMES)), st.sampled_from(sorted(texts.SPELLINGS))
SETTINGS = settings(max_examples=80, deadline=None, database=None)


def timed(messages, start):
    return [(pdu, start + timedelta(seconds=7 * index)) for index, pdu in enumerate(messages)]


def assert_read_back(text, messages):
    wanted = [(pdu.hex(), time and int(time.timestamp()) * 10**9) for pdu, time in messages]
    assert [(each.problem or each.octets.hex(), each.time_ns) for each in texts.entries(text)] == wanted, text


@seed(1)
@SETTINGS
@given(EXCHANGES, st.sampled_from(sorted(texts.BLOCKS)), st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_dumps_arrays_and_wrapped_lines(messages, form, encoding):
    text = "".join(map(texts.BLOCKS[form], messages))
    assert_read_back(text.encode(encoding), [(pdu, None) for pdu in messages])


@seed(2)
@SETTINGS
@given(st.builds(timed, EXCHANGES, STARTS), st.sampled_from(texts.LOGS), TIMES, SPELLINGS)
def test_logs(messages, layout, time_form, spelling):
    lines = (
        layout.format(time=texts.TIMES[time_form](time), pdu=texts.SPELLINGS[spelling](pdu), size=len(pdu), number=row)
        for row, (pdu, time) in enumerate(messages, 24)
    )
    assert_read_back("".join(lines), messages)


@seed(3)
@SETTINGS
@given(
    st.builds(timed, EXCHANGES, STARTS),
    st.permutations(["No.", "Time", "PDU", "Length", "Info"]),
    st.tuples(st.booleans(), st.sampled_from(",;\t|"), st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])),
    TIMES,
    SPELLINGS,
)
def test_tables(messages, order, layout, time_form, spelling):
    rows = [
        {"No.": row, "Time": texts.TIMES[time_form](time), "PDU": texts.SPELLINGS[spelling](pdu), "Length": len(pdu)}
        | {"Info": 'a "note", with; marks'}
        for row, (pdu, time) in enumerate(messages, 24)
    ]
    assert_read_back(texts.table([{name: row[name] for name in order} for row in rows], *layout), messages)
