"""Hypothesis strategies that several tests share."""

from hypothesis import strategies as st

from rig import Kind, Telegram

_addresses = st.integers(0, 127)
_fields = (_addresses, _addresses, st.integers(0, 255))
_extension = st.none() | st.integers(0, 63)

telegrams = st.one_of(
    st.just(Telegram.short_ack()),
    st.builds(Telegram.token, _addresses, _addresses),
    st.builds(Telegram, *_fields, st.binary(min_size=8, max_size=8), kind=st.just(Kind.FIXED)),
    st.builds(
        Telegram,
        *_fields,
        st.binary(max_size=40),
        **dict.fromkeys(["dsap", "ssap", "dseg", "sseg"], _extension),
    ),
)
