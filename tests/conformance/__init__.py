"""The suites that judge a device, installed as rig.suites."""
