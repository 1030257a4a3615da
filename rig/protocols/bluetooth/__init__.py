"""The protocols between a host and a BlueCore Bluetooth chip."""
