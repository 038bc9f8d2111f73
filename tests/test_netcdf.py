"""NetCDF files as xarray writes them give what their CSV gives."""

import sys

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from forms import LAKE
from pytest import approx

import resjax

STATIONS = ["Upper", "Mill Creek", "007"]


def climate_run(calendar="360_day", days=720):
    times = xr.date_range("2051-01-01", periods=days, calendar=calendar, use_cftime=True)
    flows = np.random.default_rng(0).lognormal(2, 1, (days, 3)).round(2)
    coordinates = {"time": times, "station": STATIONS, "lat": ("station", np.float32([45.1, 45.35, 46.0]))}
    return xr.Dataset({"q": (("time", "station"), flows, {"units": "m3 s-1"})}, coordinates)


@pytest.fixture
def nc(tmp_path):
    def write(dataset, **keywords):
        dataset.to_netcdf(path := tmp_path / "run.nc", **keywords)
        return path

    return write


@pytest.mark.parametrize("file_format", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT"])
@pytest.mark.parametrize(("cf", "calendar"), [("360_day", "360-day"), ("noleap", "no-leap"), ("standard", None)])
def test_each_station_gives_the_months_of_its_csv(nc, read, cf, calendar, file_format):
    run = climate_run(cf)
    path = nc(run, format=file_format)
    for station in STATIONS:
        months = resjax.read(path, unit="m3/s", where={"station": station})
        csv = run.q.to_pandas().to_csv()
        pd.testing.assert_series_equal(months, read(csv, unit="m3/s", column=station, calendar=calendar))
        means = run.q.sel(station=station).resample(time="MS").mean()[: len(months)]
        assert (months / months.index.days_in_month / 0.0864).tolist() == approx(means.values.tolist())


def test_a_series_is_found_by_any_coordinate_and_in_any_order_of_dimensions(nc):
    run = climate_run()
    expected = resjax.read(nc(run), unit="m3/s", where={"station": "mill creek"}).tolist()
    run = run.assign(level=run.q * 2).expand_dims(member=[3]).transpose("station", "time", "member")
    for settings in ({"variable": "q"}, {"column": "Q"}):
        assert resjax.read(nc(run), unit="m3/s", where={"lat": 45.35}, **settings).tolist() == expected
    unlabelled = resjax.read(nc(run.drop_vars(["station", "lat"])), unit="m3/s", variable="q", where={"station": 2})
    assert (unlabelled.tolist(), "counted from 1" in unlabelled.attrs["notices"][0]) == (expected, True)


def test_start_counts_on_in_the_files_own_calendar(nc):
    path = nc(climate_run().isel(station=0))
    assert resjax.read(path, unit="m3/s", start="1971-01").tolist() == approx(resjax.read(path, unit="m3/s").tolist())


def test_packed_and_missing_values(nc):
    run = climate_run().isel(station=0)
    run.q[40] = np.nan
    path = nc(run, encoding={"q": {"dtype": "int16", "scale_factor": 0.01, "_FillValue": -1}})
    with pytest.raises(resjax.InputError, match="no value for 2051-02-11"):
        resjax.read(path, unit="m3/s")
    assert resjax.read(path, unit="m3/s", fill="zero").iloc[0] == approx(run.q[:30].mean().item() * 31 * 0.0864)


def test_a_month_that_is_stamped_at_its_end_is_dated_by_its_bounds(nc):
    edges = np.array([0, 31, 59, 90.0])
    time = ("time", edges[1:], {"units": "days since 2001-01-01", "calendar": "noleap", "bounds": "edges"})
    run = xr.Dataset(
        {"q": ("time", [1, 2, 3.0]), "edges": (("time", "end"), np.c_[edges[:-1], edges[1:]])}, {"time": time}
    )
    assert resjax.read(nc(run), unit="Mm3").to_dict() == {pd.Timestamp(2001, month, 1): month for month in (1, 2, 3)}


@pytest.mark.parametrize(
    ("change", "settings", "words"),
    [
        (lambda run: run, {}, 'has 3 series along .station.*--where "station=Upper"'),
        (lambda run: run, {"where": {"station": "Lower"}}, "it holds Upper, Mill Creek, 007"),
        (lambda run: run, {"where": {"staton": "Upper"}}, "did you mean 'station'"),
        (lambda run: run.assign(p=run.q), {}, "q, p; set variable"),
        (lambda run: run, {"variable": "lat"}, "no variable 'lat' varies with time"),
        (lambda run: run.isel(station=0), {"unit": "cfs"}, "says 'm3 s-1', but unit is 'cfs'"),
        (lambda run: run.isel(station=0), {"calendar": "no-leap"}, "360-day calendar, but calendar is 'no-leap'"),
        (lambda run: run.q.isel(station=0).assign_attrs(units="kg m-2 s-1"), {}, "is no flow"),
        (lambda run: climate_run("julian").isel(station=0), {}, "'julian' cannot be read"),
        (lambda run: run.drop_vars("time"), {}, "no variable has a time axis"),
    ],
)
def test_what_is_unclear_is_refused(nc, change, settings, words):
    with pytest.raises(resjax.InputError, match=words):
        resjax.read(nc(change(climate_run())), **{"unit": "m3/s"} | settings)


def test_a_study_its_sets_and_a_flood_come_from_netcdf(nc, in_numpy):
    run = climate_run()
    record = {"file": nc(run), "unit": "m3/s", "where": {"station": "Upper"}}
    study = resjax.Study(reservoir={"capacity": 30}, inflow=record, demand=record | {"factor": 0.5})
    assert (2 * study.demand.iloc[:, 0]).tolist() == approx(study.inflow.iloc[:, 0].tolist())
    by_station = np.array([resjax.read(record["file"], unit="m3/s", where={"station": name}) for name in STATIONS])
    expected = resjax.evaluate(study, study.curves, by_station)
    np.testing.assert_allclose(resjax.evaluate(study, study.curves, record["file"]), expected)
    flood = resjax.route(resjax.Study(**LAKE), record["file"], unit="m3/s", level=0, where=record["where"])
    assert flood.hydrograph.inflow[24 * 59] == approx(run.q[59, 0].item())


@pytest.mark.parametrize(("times", "members", "chunk"), [(10**9, 1, 1000), (10**5, 10**5, 1000), (10**4, 3000, 3000)])
def test_a_small_file_that_would_unpack_beyond_the_limit_is_refused(tmp_path, times, members, chunk):
    with netCDF4.Dataset(path := tmp_path / "huge.nc", "w") as dataset:
        dataset.createDimension("time", times)
        dataset.createDimension("member", members)
        dataset.createVariable("time", "f8", ["time"], chunksizes=[1000]).units = "hours since 2000-01-01"
        dataset.createVariable("q", "f4", ["time", "member"], zlib=True, chunksizes=[10**4, min(chunk, members)])
    study = resjax.load_study("mula")
    with pytest.raises(resjax.InputError, match="limit"):
        resjax.monte_carlo(study, inflows=path)


@pytest.mark.parametrize("file_format", ["NETCDF4", "NETCDF3_CLASSIC"])
@pytest.mark.parametrize("share", [0.001, 0.3, 0.6, 0.99])
def test_a_file_that_is_cut_short_is_refused_in_a_line(nc, file_format, share):
    path = nc(climate_run()[["time", "q"]].isel(station=0, drop=True), format=file_format)
    path.write_bytes(path.read_bytes()[: round(share * path.stat().st_size) + 8])
    with pytest.raises(resjax.InputError, match=r"^[^\n]*damaged or cut short[^\n]*$"):
        resjax.read(path, unit="m3/s")


def test_damage_that_sends_the_library_into_an_endless_loop_is_refused(nc, monkeypatch):
    data = bytearray((path := nc(climate_run())).read_bytes())
    heap = data.index(b"GCOL") + 16  # HDF5 never gets past an object of no size in the heap that holds its texts
    data[heap : heap + 200] = bytes(200)
    path.write_bytes(data)
    monkeypatch.setattr("resjax._files.netcdf_trial.MAX_SECONDS", 1)
    with pytest.raises(resjax.InputError, match="damaged"):
        resjax.read(path, unit="m3/s", where={"station": "Upper"})


def test_without_the_extra_the_message_says_what_to_install(nc, monkeypatch):
    path = nc(climate_run())
    monkeypatch.setitem(sys.modules, "netCDF4", None)
    with pytest.raises(resjax.InputError, match=r"pip install .*\[netcdf\]"):
        resjax.read(path, unit="m3/s")
