"""The trip log of an ISO 10368 container, from the blocks that DATALOG_READ fetches."""

from dissectors.iso10368.trip_entries import EventMark, Header, Hole, Reading, TripLog, TripStart
from dissectors.iso10368.trip_log import read_trip_log

__all__ = ["EventMark", "Header", "Hole", "Reading", "TripLog", "TripStart", "read_trip_log"]
