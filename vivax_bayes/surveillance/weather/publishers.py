"""What the layouts of weather services say about their values: the unit, and which failed a quality check."""

import re

import numpy as np

from vivax_bayes._arrays import Bools
from vivax_bayes.surveillance.cells.words import normalise_label
from vivax_bayes.surveillance.tables.records import Records
from vivax_bayes.surveillance.tables.table import Column, Table

# The headings of NOAA's Global Historical Climatology Network (GHCN), and TG of the European ECA&D.
TENTHS_HEADINGS = ("TAVG", "TMIN", "TMAX", "TG", "DATA_VALUE")
_GHCN_COMPANIONS = {"STATION", "ELEMENT", "DATATYPE", "STAID", "SOUID"}
_GSOD_COMPANIONS = {"FRSHTT", "TEMP_ATTRIBUTES", "MXSPD"}
_GSOD_CONVERTED = {"I_FOG", "EA", "ES"}  # added by the R package GSODR, which also converts to °C
_GSOD_STATION = re.compile(r"[\dA]\d{10}")
_FAILED_CODES = ("1", "9")  # suspect or wrong, and missing, in the flags of ECA&D and of KMA


def _headings(table: Table) -> set[str]:
    """Return a table's headings in capitals."""
    return {column.heading.upper() for column in table.columns}


def is_ghcn(table: Table, column: Column) -> bool:
    """Return whether a `column` of temperatures is laid out as GHCN's, whose whole numbers are never °C."""
    headings = _headings(table)
    heading = column.heading.upper()
    if heading in ("VALUE", "DATA_VALUE"):
        return any({"TAVG", "TMAX"} & set(other.sample) for other in table.columns if not other.numeric)
    has_companion = bool(headings & {*_GHCN_COMPANIONS, f"{heading}_ATTRIBUTES"})
    return column.heading in TENTHS_HEADINGS and has_companion


def is_gsod(table: Table, column: Column) -> bool:
    """Return whether a `column` of temperatures is of NOAA's Global Summary of the Day, which is in °F."""
    headings = _headings(table)
    if column.heading.upper() not in ("TEMP", "MAX", "MIN") or headings & _GSOD_CONVERTED:
        return False
    stations = [other for other in table.columns if other.heading == "STATION"]
    return bool(headings & _GSOD_COMPANIONS) or any(each.mostly(_GSOD_STATION.fullmatch) for each in stations)


def failed_checks(records: Records) -> Bools:
    """Mark the records that their publisher flags as having failed a quality check. Shape (records,)."""
    failed = np.zeros(records.row.size, dtype=bool)
    for column in records.table.columns:
        own = records.column == column.index
        if own.any():
            failed[own] = _failed_rows(records.table, column)[records.row[own]]
    return failed


def _failed_rows(table: Table, column: Column) -> Bools:
    """Mark the rows in which the flag that goes with a `column` of values is raised. Shape (rows,)."""
    name = normalise_label(column.heading)
    for flags in table.columns:
        heading = normalise_label(flags.heading)
        if heading in (f"{name}attributes", "attributes"):
            # GHCN's attributes are the flags of measurement, quality and source. Any quality flag is a fault.
            return np.array([bool("".join(cell.split(",")[1:2]).strip()) for cell in flags.cells])
        if heading == "qflag" and is_ghcn(table, column):
            return np.array([cell.upper() not in ("", "NA") for cell in flags.cells])
        if heading in (f"q{name}", f"{name}qc플래그", f"{name}qcflg", f"{name}qcflag"):
            return np.isin(flags.cells, _FAILED_CODES)
    return np.zeros(table.lines.size, dtype=bool)
