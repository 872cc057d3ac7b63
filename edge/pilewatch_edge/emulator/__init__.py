"""An ADS131M0x on a simulated pile, behind the same calls as the hardware.

It is written from the datasheet's facts, apart from the driver: it shares no constant with it.
"""
