"""GSLIB/Geo-EAS files."""

from xvario.gslib.reader import read_gslib
from xvario.gslib.writer import write_gslib

__all__ = ["read_gslib", "write_gslib"]
