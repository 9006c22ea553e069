"""Formats that evsim knows of and does not read, each with a way to convert it."""

import re

from evsim.records.formats.source import Source
from evsim.records.request import NoSeries

_WRITE = '.to_csv("data.csv")'
#: By the first bytes.
_FORMATS = {
    rb"RD[ABX][23]\n": ("an R workspace (.rda)", 'In R: load("FILE"); write.csv(x, "data.csv")'),
    rb"X\n\0\0\0[\2\3]": ("an R object (.rds)", 'In R: write.csv(readRDS("FILE"), "data.csv")'),
    rb"GRIB...[\1\2]": ("GRIB", "Pick the stations into NetCDF, as with cdo -f nc remapnn."),
    rb"MATLAB \d": ("a MATLAB file", 'In MATLAB: load("FILE"); writematrix(x, "data.csv")'),
    rb"SQLite format 3": ("an SQLite database", "Export a table with sqlite3 -header -csv."),
    rb"<stata_dta>": ("a Stata file", f'In Python: pandas.read_stata("FILE"){_WRITE}'),
    rb"\$FL[23]": ("an SPSS file", f'In Python: pandas.read_spss("FILE"){_WRITE}'),
    rb"\0{12}\xc2\xea\x81\x60": ("a SAS file", f'In Python: pandas.read_sas("FILE"){_WRITE}'),
    rb"ARROW1\0": ("a Feather file", f'In Python: pandas.read_feather("FILE"){_WRITE}'),
    rb"\x93NUMPY": ("a NumPy array", "Load it, and pass a DataFrame to evsim.read_maxima."),
    rb'\s*(\{\s*"|\[\s*[{\[])': ("JSON", f'In Python: pandas.read_json("FILE"){_WRITE}'),
    rb"\s*<(\?xml|!DOCTYPE|!doctype|html)": ("XML or a web page", "Download the data as CSV."),
    rb"%PDF-": ("a PDF", "Copy its table into a spreadsheet, and save that."),
    rb"II\*\0|MM\0\*": ("a TIFF", "Export the stations' cells, as with gdallocationinfo."),
    rb".{257}ustar[\0 ]": ("a tar archive", "Unpack it with tar -xf, and name its files."),
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd": ("a 7z, RAR or zstd archive", "Unpack it."),
}


def refuse_foreign(source: Source) -> None:
    """If it is in one of these formats."""
    for start, (name, remedy) in _FORMATS.items():
        if re.match(start, source.head, re.DOTALL):
            remedy = remedy.replace("FILE", source.name)
            raise NoSeries(f"{source.name} is {name}, which evsim does not read. {remedy}")
