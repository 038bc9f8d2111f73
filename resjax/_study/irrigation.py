"""Irrigation demand by FAO Irrigation and Drainage Paper 56. Numbers in comments are its equations."""

from collections.abc import Mapping

import numpy as np

from resjax._calendar import Calendar
from resjax._errors import InputError
from resjax._study.schema import CropKeys, IrrigationKeys

WEATHER = {  # each element with the range in which it is believable
    "min_temperature": (-60, 60),  # °C
    "max_temperature": (-60, 60),
    "humidity": (1, 100),  # mean relative, %
    "wind": (0, 30),  # m/s at 2 m
    "sunshine_hours": (0, 24),
    "radiation": (0, 50),  # MJ/m2 a day
    "rain_mm": (0, 10_000),
}


def reference_evapotranspiration(
    weather: Mapping[str, np.ndarray], day_of_year: np.ndarray, latitude: float, elevation: float
) -> np.ndarray:
    """Penman–Monteith for grass, mm a day, with no heat going into the soil."""
    low, high, wind = weather["min_temperature"], weather["max_temperature"], weather["wind"]
    mean = (low + high) / 2

    def saturation(temperature: np.ndarray) -> np.ndarray:  # 11
        return 0.6108 * np.exp(17.27 * temperature / (temperature + 237.3))

    saturated = (saturation(low) + saturation(high)) / 2  # 12
    vapour = saturated * weather["humidity"] / 100  # 19
    slope = 4098 * saturation(mean) / (mean + 237.3) ** 2  # 13
    psychrometric = 0.665e-3 * 101.3 * (1 - 0.0065 * elevation / 293) ** 5.26  # 7, 8

    north, angle = np.radians(latitude), 2 * np.pi * day_of_year / 365
    declination = 0.409 * np.sin(angle - 1.39)  # 24
    sunset = np.arccos(-np.tan(north) * np.tan(declination))  # 25
    exposure = sunset * np.sin(north) * np.sin(declination) + np.cos(north) * np.cos(declination) * np.sin(sunset)
    above_air = 24 * 60 / np.pi * 0.082 * (1 + 0.033 * np.cos(angle)) * exposure  # 21, 23
    if "radiation" in weather:
        solar = weather["radiation"]
    else:
        solar = (0.25 + 0.5 * weather["sunshine_hours"] / (24 / np.pi * sunset)) * above_air  # 34, 35
    clearness = np.clip(solar / ((0.75 + 2e-5 * elevation) * above_air), 0.3, 1)  # 37
    emitted = 4.903e-9 * ((low + 273.16) ** 4 + (high + 273.16) ** 4) / 2
    net = 0.77 * solar - emitted * (0.34 - 0.14 * np.sqrt(vapour)) * (1.35 * clearness - 0.35)  # 38 to 40

    drying = psychrometric * 900 / (mean + 273) * wind * (saturated - vapour)
    return np.maximum((0.408 * slope * net + drying) / (slope + psychrometric * (1 + 0.34 * wind)), 0)  # 6


def effective_rain(monthly_mm: np.ndarray) -> np.ndarray:
    """The part of a month's rain that crops can use, by the USDA Soil Conservation Service's formula."""
    return np.where(monthly_mm <= 250, monthly_mm * (1 - 0.2 * monthly_mm / 125), 125 + 0.1 * monthly_mm)


def irrigation_demand(keys: IrrigationKeys, weather: Mapping[str, np.ndarray], calendar: Calendar) -> np.ndarray:
    """Mm3 for each step, from the weather of each step: its total of rain, and its means of the rest."""
    if ("radiation" in weather) == ("sunshine_hours" in weather):
        raise InputError("give either sunshine_hours or radiation")
    for name, values in weather.items():
        low, high = WEATHER[name]
        for odd in values[(values < low) | (values > high)][:1]:
            raise InputError(f"{name} of {odd:g} is outside {low} to {high}; check its unit")
    step = np.repeat(np.arange(calendar.steps), calendar.days.astype(int))
    days = calendar.starts[0] + np.arange(len(step)).astype("timedelta64[D]")
    day_of_year = (days - days.astype("datetime64[Y]")).astype(int) + 1
    if calendar.is_daily:  # the formula for rain is a month's, so each day takes its month's mean
        month = np.unique(days.astype("M8[M]"), return_inverse=True)[1]
        weather = {**weather, "rain_mm": (np.bincount(month, weather["rain_mm"]) / np.bincount(month))[month]}
    daily, month_days = {name: values[step] for name, values in weather.items()}, calendar.days_of(12)
    grass = reference_evapotranspiration(daily, day_of_year, keys.latitude, keys.elevation)
    rain = (effective_rain(weather["rain_mm"] * month_days / calendar.days) / month_days)[step]
    demand = np.zeros(calendar.steps)
    for crop in keys.crop:
        coefficient, growing = _crop_coefficient(crop, days)
        need_mm = np.bincount(step, growing * (coefficient * grass + crop.percolation_mm_day - rain))
        demand += np.maximum(need_mm, 0) * crop.area_ha * 1e-5
    return demand / keys.efficiency


def _crop_coefficient(crop: CropKeys, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Equation 66 for each day, and whether the crop is then in the field."""
    month, day = map(int, crop.planted.split("-"))
    ends = np.cumsum(crop.stage_days)
    if not (1 <= month <= 12 and 1 <= day <= 31) or ends[-1] > 365:
        raise InputError(f"crop '{crop.name}': planted should be MM-DD, and stage_days at most 365 in all")

    def age(year: np.ndarray) -> np.ndarray:
        planting_month = year.astype("datetime64[M]") + np.timedelta64(month - 1, "M")
        return (days - planting_month.astype("datetime64[D]")).astype(int) - day + 2

    year = days.astype("datetime64[Y]")
    ages = np.where(age(year) >= 1, age(year), age(year - np.timedelta64(1, "Y")))
    initial, middle, end = crop.coefficients
    return np.interp(ages, ends, [initial, middle, middle, end]), ages <= ends[-1]
