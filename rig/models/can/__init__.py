"""A CAN bus and its nodes."""
