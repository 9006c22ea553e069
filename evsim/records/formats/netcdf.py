"""NetCDF files, which xarray opens."""

from evsim.errors import InputError
from evsim.records.account import Account
from evsim.records.formats.arrays import read_xarray
from evsim.records.formats.source import Source, check_size
from evsim.records.records import Records
from evsim.records.table import RawTable

_HDF, _CLASSIC = b"\x89HDF", (b"CDF\x01", b"CDF\x02", b"CDF\x05")


def is_netcdf(source: Source) -> bool:
    """By the first bytes."""
    return source.head.startswith((_HDF, *_CLASSIC))


def read_netcdf(source: Source, account: Account) -> RawTable | Records:
    """Only the variables that are used are read."""
    try:
        import netCDF4
        import xarray
    except ImportError:
        raise InputError(
            "This is NetCDF, which needs two more packages: pip install xarray netCDF4"
        ) from None
    try:
        # On the disk, a classic file that was cut short would be read as if it ended in zeros.
        if source.path and source.head.startswith(_HDF):
            file = netCDF4.Dataset(source.path)
        else:
            file = netCDF4.Dataset("memory", memory=source.read())
        with file:
            size = sum(8 * variable.size for variable in file.variables.values())
            check_size(source.name, size, bool(account.request.maxima))
            store = xarray.backends.NetCDF4DataStore(file)
            return read_xarray(xarray.open_dataset(store, decode_cf=False, cache=False), account)
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError, OverflowError) as error:
        raise InputError(
            f"This is not readable as NetCDF ({error}). Save the series as CF time series or CSV."
        ) from None
