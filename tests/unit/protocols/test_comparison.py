import pytest
from hypothesis import given
from hypothesis import strategies as st

from rig import Telegram, compare, pa

A, B, C = (Telegram(address, 1, 0x49) for address in (2, 3, 4))
BAD = pa.damage(B, "code-violation")


@pytest.mark.parametrize(
    ("sent", "received", "counts", "fates"),
    [
        ([A, B], [A, B], (2, 0, 0, 0), ["arrived", "arrived"]),
        ([A, B, C], [A, C], (2, 1, 0, 0), ["arrived", "lost", "arrived"]),
        ([A], [A, A], (1, 0, 1, 0), ["arrived", "unexpected"]),
        ([A, B, C], [B, C, A], (3, 0, 0, 1), ["arrived", "arrived", "out of order"]),
        ([A, B, C], [A, bytes(12)], (1, 2, 1, 0), ["arrived", "altered", "altered"]),
        ([A, BAD], [A], (1, 0, 0, 0), ["arrived", "damaged on purpose, withheld"]),
        ([A, BAD], [A, B], (1, 0, 1, 0), ["arrived", "unexpected"]),
        ([A], [], (0, 1, 0, 0), ["lost"]),
    ],
)
def test_tells_what_became_of_each_telegram(sent, received, counts, fates):
    result = compare(sent, received)
    assert (result.arrived, result.lost, result.unexpected, result.out_of_order) == counts
    assert [row.fate for row in result.rows] == fates


sequences = st.lists(st.sampled_from([A, B, C]), max_size=30)


@given(sequences, sequences)
def test_finds_nothing_wrong_only_if_the_sequences_are_equal(sent, received):
    result = compare(sent, received)
    assert (result.lost == result.unexpected == result.out_of_order == 0) == (sent == received)
    assert all(row.fate.is_right for row in result.rows) == (sent == received)


@given(sequences, st.randoms())
def test_loss_among_repeats_is_not_taken_for_disorder(sent, random):
    received = [telegram for telegram in sent if random.random() < 0.7]
    result = compare(sent, received)
    assert (result.lost, result.out_of_order) == (len(sent) - len(received), 0)
