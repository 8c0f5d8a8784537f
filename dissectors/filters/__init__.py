"""Display filters in Wireshark's syntax. They are parsed, never run as Python."""

from dissectors.filters.conditions import Filter, FilterError, compile_filter

__all__ = ["Filter", "FilterError", "compile_filter"]
