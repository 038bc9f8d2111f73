"""This module works out the demand for irrigation from the weather and the crops.

Allen, Pereira, Raes and Smith (1998), "Crop evapotranspiration: guidelines for computing crop water requirements",
FAO Irrigation and Drainage Paper 56. The numbers in comments are its equations, where its constants are explained.
"""

from collections.abc import Mapping

import numpy as np

from resjax._calendar import DAYS, Calendar
from resjax._errors import InputError
from resjax._study.schema import CropKeys, IrrigationKeys

Weather = Mapping[str, np.ndarray]  # by the names in `WEATHER_RANGES`

WEATHER_RANGES = {  # each element with the range in which it is believable
    "min_temperature": (-60, 60),  # °C
    "max_temperature": (-60, 60),  # °C
    "humidity": (1, 100),  # mean relative, %
    "wind": (0, 30),  # m/s at 2 m
    "sunshine_hours": (0, 24),  # a day
    "radiation": (0, 50),  # MJ/m2 a day
    "rain_mm": (0, 10_000),  # in a step
}

_SOLAR_CONSTANT = 0.082  # MJ/m2 a minute
_STEFAN_BOLTZMANN = 4.903e-9  # MJ/m2 a day, for each K⁴
_GRASS_ABSORPTANCE = 0.77  # 1 − albedo
_MM3_PER_HECTARE_MM = 1e-5


def irrigation_demand(keys: IrrigationKeys, weather: Weather, calendar: Calendar) -> np.ndarray:
    """Return the Mm3 to release in each step, from the step's weather: its total of rain, and its means of the rest."""
    _check_weather(weather)
    step_of_day = np.repeat(np.arange(calendar.steps), calendar.days.astype(int))
    days = calendar.starts[0] + np.arange(len(step_of_day)).astype("timedelta64[D]")
    day_of_year = (days - days.astype("datetime64[Y]")).astype(int) + 1
    daily_weather = {name: values[step_of_day] for name, values in weather.items()}
    reference_mm = reference_evapotranspiration(daily_weather, day_of_year, keys.latitude, keys.elevation)
    rain_mm = _daily_effective_rain(weather["rain_mm"], calendar)[step_of_day]

    demand = np.zeros(calendar.steps)
    for crop in keys.crop:
        coefficient, is_growing = _crop_coefficient(crop, days)
        daily_need_mm = is_growing * (coefficient * reference_mm + crop.percolation_mm_day - rain_mm)
        need_mm = np.bincount(step_of_day, daily_need_mm)
        demand += np.maximum(need_mm, 0) * crop.area_ha * _MM3_PER_HECTARE_MM
    return demand / keys.efficiency


def _check_weather(weather: Weather) -> None:
    if ("radiation" in weather) == ("sunshine_hours" in weather):
        raise InputError("give either sunshine_hours or radiation")
    for name, values in weather.items():
        low, high = WEATHER_RANGES[name]
        outside = values[(values < low) | (values > high)]
        if outside.size:
            raise InputError(f"{name} of {outside[0]:g} is outside {low} to {high}; check its unit")


def reference_evapotranspiration(
    weather: Weather, day_of_year: np.ndarray, latitude: float, elevation: float
) -> np.ndarray:
    """Return the evapotranspiration of grass in mm a day, by Penman–Monteith with no heat going into the soil.

    The latitude is in degrees north, and the elevation in metres.
    """
    min_temperature = weather["min_temperature"]
    max_temperature = weather["max_temperature"]
    mean_temperature = (min_temperature + max_temperature) / 2
    wind = weather["wind"]

    # Pressures are in kPa.
    saturation_pressure = (_saturation_pressure(min_temperature) + _saturation_pressure(max_temperature)) / 2  # 12
    vapour_pressure = saturation_pressure * weather["humidity"] / 100  # 19
    slope = 4098 * _saturation_pressure(mean_temperature) / (mean_temperature + 237.3) ** 2  # 13
    psychrometric = 0.665e-3 * 101.3 * (1 - 0.0065 * elevation / 293) ** 5.26  # 7, 8

    radiation_term = 0.408 * slope * _net_radiation(weather, vapour_pressure, day_of_year, latitude, elevation)
    aerodynamic_term = psychrometric * 900 / (mean_temperature + 273) * wind * (saturation_pressure - vapour_pressure)
    return np.maximum((radiation_term + aerodynamic_term) / (slope + psychrometric * (1 + 0.34 * wind)), 0)  # 6


def _saturation_pressure(temperature: np.ndarray) -> np.ndarray:
    """Return the saturation vapour pressure in kPa at a temperature in °C."""
    return 0.6108 * np.exp(17.27 * temperature / (temperature + 237.3))  # 11


def _net_radiation(
    weather: Weather, vapour_pressure: np.ndarray, day_of_year: np.ndarray, latitude: float, elevation: float
) -> np.ndarray:
    """Return the sunlight that grass absorbs less the long waves that it loses, in MJ/m2 a day."""
    extraterrestrial, daylight_hours = _extraterrestrial_radiation(day_of_year, np.radians(latitude))
    if "radiation" in weather:
        solar = weather["radiation"]
    else:
        solar = (0.25 + 0.5 * weather["sunshine_hours"] / daylight_hours) * extraterrestrial  # 35
    clear_sky = (0.75 + 2e-5 * elevation) * extraterrestrial  # 37
    clearness = np.clip(solar / clear_sky, 0.3, 1)
    min_kelvin = weather["min_temperature"] + 273.16
    max_kelvin = weather["max_temperature"] + 273.16
    emitted = _STEFAN_BOLTZMANN * (min_kelvin**4 + max_kelvin**4) / 2
    net_longwave = emitted * (0.34 - 0.14 * np.sqrt(vapour_pressure)) * (1.35 * clearness - 0.35)  # 39
    return _GRASS_ABSORPTANCE * solar - net_longwave  # 38, 40


def _extraterrestrial_radiation(day_of_year: np.ndarray, latitude: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the radiation above the air in MJ/m2 a day, and the hours of daylight, at a latitude in radians."""
    year_angle = 2 * np.pi * day_of_year / DAYS
    inverse_distance = 1 + 0.033 * np.cos(year_angle)  # 23
    declination = 0.409 * np.sin(year_angle - 1.39)  # 24
    sunset = np.arccos(-np.tan(latitude) * np.tan(declination))  # 25, an hour angle
    exposure = sunset * np.sin(latitude) * np.sin(declination) + np.cos(latitude) * np.cos(declination) * np.sin(sunset)
    radiation = 24 * 60 / np.pi * _SOLAR_CONSTANT * inverse_distance * exposure  # 21
    daylight_hours = 24 / np.pi * sunset  # 34
    return radiation, daylight_hours


def effective_rain(monthly_mm: np.ndarray) -> np.ndarray:
    """Return the part of a month's rain that crops can use, by the USDA Soil Conservation Service's formula."""
    return np.where(monthly_mm <= 250, monthly_mm * (1 - 0.2 * monthly_mm / 125), 125 + 0.1 * monthly_mm)


def _daily_effective_rain(rain_mm: np.ndarray, calendar: Calendar) -> np.ndarray:
    """Return the effective rain of each step in mm a day, from its total of rain.

    The formula is for a month. So a step is taken as a month of such weather, and a day takes its month's mean.
    """
    if calendar.is_daily:
        _, month = np.unique(calendar.starts.astype("datetime64[M]"), return_inverse=True)
        rain_mm = (np.bincount(month, rain_mm) / np.bincount(month))[month]
    month_days = calendar.days_of(12)
    return effective_rain(rain_mm * month_days / calendar.days) / month_days


def _crop_coefficient(crop: CropKeys, days: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return a crop's coefficient on each day (equation 66), and whether it is then in the field."""
    month, day = map(int, crop.planted.split("-"))
    stage_ends = np.cumsum(crop.stage_days)
    if not (1 <= month <= 12 and 1 <= day <= 31) or stage_ends[-1] > DAYS:
        raise InputError(f"crop '{crop.name}': planted should be MM-DD, and stage_days at most 365 in all")

    def age_if_planted_in(years: np.ndarray) -> np.ndarray:
        """Return the crop's age on each day. It is 1 on the day of planting."""
        planting_month = years.astype("datetime64[M]") + np.timedelta64(month - 1, "M")
        planting_day = planting_month.astype("datetime64[D]") + np.timedelta64(day - 1, "D")
        return (days - planting_day).astype(int) + 1

    years = days.astype("datetime64[Y]")
    this_year_age = age_if_planted_in(years)
    ages = np.where(this_year_age >= 1, this_year_age, age_if_planted_in(years - np.timedelta64(1, "Y")))
    initial, middle, end = crop.coefficients
    return np.interp(ages, stage_ends, [initial, middle, middle, end]), ages <= stage_ends[-1]
