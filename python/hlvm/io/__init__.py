"""Reads complex arrays from NumPy, MATLAB, HDF5, text and SigMF files."""

from hlvm._util import publish as _publish
from hlvm.io._columns import read_columns as read_columns
from hlvm.io._decode import decode as decode
from hlvm.io._decode import read_text as read_text
from hlvm.io._documents import check_format_version as check_format_version
from hlvm.io._documents import json_value as json_value
from hlvm.io._documents import read_json as read_json
from hlvm.io._documents import toml_table as toml_table
from hlvm.io._load import axis_names as axis_names
from hlvm.io._load import load
from hlvm.io._load import load_with_files as load_with_files
from hlvm.io._open import file_format as file_format
from hlvm.io._open import open_array as open_array
from hlvm.io._positions import read_positions as read_positions
from hlvm.io._samples import complex_samples as complex_samples
from hlvm.io._samples import signed_samples as signed_samples
from hlvm.io._steering import load_steering
from hlvm.io._stored import PathLike as PathLike
from hlvm.io._stored import Stored as Stored
from hlvm.io._stored import checked_path as checked_path
from hlvm.io._stored import reading as reading

__all__ = ["load", "load_steering"]
__dir__ = _publish(__name__)
