"""The rig's side of each instrument and device. A driver never knows what answers it."""
