"""A unit of flow is read for certain, or refused. A rate is never taken for a volume."""

import pytest
from pytest import approx

import resjax

CUBIC_FOOT = 0.3048**3  # m3
JANUARY = "date,flow\n2001-01,1\n"


@pytest.mark.parametrize(
    ("spellings", "cubic_metres_a_second"),
    [
        ("m3s|m3_s|m3 s|m3 sec|m**3 s**-1|m3.s-1|meter^3 / second|m3 / s", 1),
        ("ft3s|ft3_s|ft3 s|cu ft s|ft3 s-1", CUBIC_FOOT),
        ("l_s|L s|l s-1|lps", 1e-3),
        ("kcms|1000 cms|10^3 m3s|thousand cumecs", 1000),
        ("kcfs|1000 cfs|1000 ft3s", 1000 * CUBIC_FOOT),
        ("ML_d|ML day|ML day-1", 1000 / 86_400),
    ],
)
def test_spellings_of_a_rate(read, spellings, cubic_metres_a_second):
    for unit in spellings.split("|"):
        assert read(JANUARY, unit=unit).iloc[0] == approx(cubic_metres_a_second * 31 * 0.0864), unit


@pytest.mark.parametrize(
    ("unit", "volume"), [("cms day", 0.0864), ("cfs_d", 0.0864 * CUBIC_FOOT), ("litres", 1e-9), ("GLs", 1)]
)
def test_spellings_of_a_volume(read, unit, volume):
    assert read(JANUARY, unit=unit).iloc[0] == approx(volume)


@pytest.mark.parametrize("unit", ["ls", "lts", "cums", "cufts", "hm3s", "mcms", "kcumecs", "hcms", "mcfs", "mlps"])
def test_a_spelling_with_two_meanings_is_refused(read, unit):
    with pytest.raises(resjax.InputError, match=f"unknown unit '{unit}'"):
        read(JANUARY, unit=unit)


@pytest.mark.parametrize(("heading", "unit"), [("flow_l_s", "l/s"), ("Q_ft3s", "cfs"), ("inflow_MCM_day", "Mm3/d")])
def test_a_heading_without_a_stroke_states_a_rate(read, heading, unit):
    text = JANUARY.replace("flow", heading)
    assert read(text, unit=unit).attrs["notices"] == []
    assert "check the unit" in read(text, unit="Mm3").attrs["notices"][0]
