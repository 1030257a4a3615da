"""Judges a BlueCore module with the RFCOMM firmware, from its UART and across its radio link."""
