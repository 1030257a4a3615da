"""Protocol decoders for sigrok-cli, PulseView and pysigrok.

They run in whatever Python the host embeds, which for PulseView on Windows is 3.4. So they use the
standard library alone, and no syntax newer than that; variables are typed in comments.
"""
