"""The rig's side of Bluetooth: a BlueCore on a UART, a dongle, or a port of the system."""
