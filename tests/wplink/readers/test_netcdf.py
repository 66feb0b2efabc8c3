"""Packed and unsigned variables in each of netCDF's formats, as the netCDF library writes and reads them."""

import sys

import netCDF4
import numpy as np
import pytest
from numpy.testing import assert_allclose

from trace_files import channel, parts, read, used
from wplink import InputError

H = parts(channel(7))
every_format = pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT_DATA"])


def save(path, form, stored, clock=None, clock_attributes=None, written=7, **attributes):
    with netCDF4.Dataset(path, "w", format=form) as file:
        for axis, length in zip(("time", "ms", "bs", "re_im"), H.shape, strict=True):
            file.createDimension(axis, length)
        variable = file.createVariable("H", stored.dtype, (*file.dimensions,), fill_value=attributes.pop("fill", None))
        variable.setncatts(attributes)
        variable.set_auto_maskandscale(False)
        variable[:written] = stored[:written]
        if clock is not None:
            file.createVariable("time", clock.dtype, ("time",))[:] = clock
            file["time"].setncatts(clock_attributes)
    return path


@every_format
@pytest.mark.parametrize(
    "packing",
    [
        {"scale_factor": 1e-3},
        {"scale_factor": np.float32(1e-3)},
        {"scale_factor": np.int16(100)},
        {"add_offset": 0.5},
        {"scale_factor": np.float32(1e-3), "add_offset": np.float32(2)},
    ],
)
def test_either_attribute_of_a_packed_variable_may_be_absent(tmp_path, form, packing):
    stored = (1000 * H).astype("i2")
    expected = stored * float(packing.get("scale_factor", 1)) + float(packing.get("add_offset", 0))
    assert_allclose(parts(read(save(tmp_path / "h.nc", form, stored, **packing)).samples()), expected, rtol=1e-15)


@every_format
@pytest.mark.parametrize(
    "packing",
    [
        {"scale_factor": 1e-3},
        {"scale_factor": np.float32(1e-3)},
        {"scale_factor": np.float32(1e-3), "add_offset": np.float32(1.7e9)},
        {"add_offset": 5.0, "units": "ms"},
        {"_Unsigned": "true", "scale_factor": 1e-3},
    ],
)
def test_each_sample_of_a_packed_clock_starts_its_own_block(tmp_path, form, packing):
    ticks = np.array([0, 1, 2, 4, 5, 8, 9]) + (32765 if "_Unsigned" in packing else 0)
    trace = read(save(tmp_path / "h.nc", form, H, clock=ticks.astype("i2"), clock_attributes=packing))
    assert used(trace) == [0, 1, 2, 2, 3, 4, 4, 4, 5, 6]


@every_format
@pytest.mark.parametrize(
    "rule",
    [
        {"valid_range": np.array([0, 60000]).astype("i2")},
        {"valid_range": np.array([0, 60000], "i4")},
        {"valid_max": np.array(60000).astype("i2")},
        {"fill": np.int16(-2)},
        {"missing_value": np.int32(65534)},
        {"written": 6},
    ],
)
def test_an_unsigned_variable_keeps_its_gaps(tmp_path, form, rule):
    counts = (32768 + 5000 * H).astype("u2")
    counts[0, 0, 0, 0], counts[6, 1, 1, 1] = 32769, 65534  # the first has the bits of the default fill value
    packing = {"_Unsigned": "true", "scale_factor": 1e-3, "add_offset": -32.768}
    path = save(tmp_path / "h.nc", form, counts.astype("i2"), **packing, **rule)
    with pytest.raises(InputError, match=r"gap .* in sample 6 \(from 0\);"):
        read(path)
    assert_allclose(parts(read(path, select="time=0:6").samples()), counts[:6] / 1000 - 32.768, atol=1e-12)


def test_a_scale_that_is_no_number_is_named(tmp_path):
    with pytest.raises(InputError, match=r"scale_factor is .*milli"):
        read(save(tmp_path / "h.nc", "NETCDF4", H, scale_factor="milli"))


def test_a_cdf5_file_that_cannot_be_read_is_refused_with_the_cause(tmp_path, monkeypatch):
    path = save(tmp_path / "h.nc", "NETCDF3_64BIT_DATA", (1000 * H).astype("i8"))
    assert_allclose(parts(read(path).samples()), 1000 * H, atol=1)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="damaged or incomplete"):
        read(path)
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(InputError, match="CDF-5, which needs the package netCDF4"):
        read(path)
