"""The rig's side of a CAN bus: the C2BT2 adapter, and any other node."""
