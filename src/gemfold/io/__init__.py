"""Readers, downloads and writers: the only code that knows file formats."""


def without_group(location: str) -> str:
    """The file of a location, which for a cooler may be written ``FILE::GROUP``."""
    return location.rpartition("::")[0] or location
