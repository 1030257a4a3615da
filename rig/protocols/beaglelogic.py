"""The BeagleLogic, as sigrok's driver for it knows it."""

CHANNELS = ("P8_45", "P8_46", "P8_43", "P8_44", "P8_41", "P8_42", "P8_39", "P8_40")
"""From bit 0 of a sample up."""
