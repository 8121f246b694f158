"""Reading records of weather, flow and head."""

from suimon.records.overview import Overview, show
from suimon.records.reading import ReadOptions, Source, read_record
from suimon.records.record import Record

__all__ = ["Overview", "ReadOptions", "Record", "Source", "read_record", "show"]
