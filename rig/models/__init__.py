"""The far side of each wire, in virtual time."""
