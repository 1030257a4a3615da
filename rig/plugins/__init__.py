"""What the rig adds to other programs."""
