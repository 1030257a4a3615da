"""What runs together with pysigrok. That is under the GPL, so the rig never imports this."""
