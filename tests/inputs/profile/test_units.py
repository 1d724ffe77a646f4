import pytest

from speedcast.inputs.profile.units import standard_unit

SPELLINGS = {
    "km/h": "KPH|km / h|km/hr|km^h|kilometer/hour|Kilometers/hour|Unit_KiloMeterPerHour|km per h",
    "m/s": "m/sec|meters/sec|Meters/second|Unit_MeterPerSecon|Unit_MeterPerSecond|m s-1|mps",
    "mph": "MPH|Miles/hour|mi/h",
    "m/s^2": "m/s2|m/s²|m/s**2|m/sec^2|m/s/s|Unit_MeterPerSeconSquar|Unit_MeterPerSquareSecond",
    "deg/s": "°/s|º/s|Grad/sec|°Grad/s|deg/sek|Degré/s|degrees/second|Unit_DegreOfArcPerSecon",
    "rad/s": "radians/sec|radians/second",
    "deg": "Degrees|degs|Unit_DegreOfArc|Unit_DegreeOfArc",
    "m": "Meters|metre|Unit_Meter",
    "cm": "Unit_Centimeter",
    "km": "kilometer|Unit_KiloMeter",
    "%": "Percent|Unit_PerCent",
    "g": "G|Unit_ForceOfGravi",
    None: "kph/mph|km/h or MPH|m/s^3|Unit_MeterPerCubicSecon|deg C|deg/s^2|km/l|1/m|rpm|%/s|",
}


@pytest.mark.parametrize("unit", SPELLINGS)
def test_a_unit_is_known_in_each_spelling_and_a_doubtful_one_is_not(unit):
    spellings = SPELLINGS[unit].split("|")
    assert {text: standard_unit(text) for text in spellings} == dict.fromkeys(spellings, unit)
