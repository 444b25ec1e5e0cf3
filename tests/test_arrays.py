import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from rrlp_pcap import arrays


@settings(derandomize=True, max_examples=50)
@given(st.lists(st.none() | st.text(max_size=2) | st.binary(max_size=2)), st.sampled_from([1, 4, 1 << 16]))
def test_a_function_is_applied_once_to_each_distinct_value_even_if_objects_share_a_slot(values, slots):
    asked, usual = [], arrays._SLOTS
    arrays._SLOTS = slots
    try:
        results = arrays.per_distinct(arrays.objects(values * 3), lambda each: asked.append(each) or repr(each))
    finally:
        arrays._SLOTS = usual
    assert results.tolist() == list(map(repr, values * 3))
    assert len(asked) == len(set(values))


def test_a_strided_view_is_read_in_its_own_order():
    distinct, which = arrays.distinct_objects(np.array(["a", "b", None, "a", "c", "c"], object)[::-2])
    assert distinct[which].tolist() == ["c", "a", "b"]
