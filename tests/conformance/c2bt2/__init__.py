"""Judges a C2BT2 adapter, between another CAN node and its Bluetooth serial port."""
