"""Bluetooth devices and the air between them."""
