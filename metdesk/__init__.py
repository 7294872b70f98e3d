"""An open desktop workstation for duty synoptic forecasters."""

__version__ = "0.1.0"
