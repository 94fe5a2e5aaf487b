import pytest

from drivers.units import uv_per, uv_per_stream_unit

MICRO_SIGN, GREEK_MU = "\u00b5", "\u03bc"
SPELLINGS = {
    1e-3: ["nV", "nanovolts"],
    1.0: [
        *["uV", "UV", "uv", "microvolts", "Micro-Volt", "micro volts", "uVolt", "1e-6 V", "(uV)"],
        *[f"{mu}V" for mu in (MICRO_SIGN, GREEK_MU)],
        *[f"{mu}V".encode().decode("cp1252") for mu in (MICRO_SIGN, GREEK_MU)],
        f"{MICRO_SIGN}V".encode("latin-1").decode(errors="replace"),
    ],
    1e3: ["mV", "mv", "MV", " [mV] ", "millivolts", "10^-3 V", "mV\0\0"],
    1e6: ["V", "v", "Volts", "volt"],
}


@pytest.mark.parametrize("factor", SPELLINGS)
def test_every_spelling_of_a_voltage_is_read(factor):
    for spelling in SPELLINGS[factor]:
        assert uv_per(spelling) == pytest.approx(factor), spelling
        assert uv_per_stream_unit(spelling) == pytest.approx(factor), spelling


@pytest.mark.parametrize("text", [None, "", "a.u.", "counts", "mV/s", "V^2", "adv", "kV", "1", "6"])
def test_nothing_else_is_guessed(text):
    assert uv_per(text) is None
    assert uv_per_stream_unit(text) is None


@pytest.mark.parametrize(("text", "factor"), [("-6", 1), ("-3", 1e3), ("0", 1e6), ("-9", 1e-3)])
def test_only_streams_state_a_bare_power_of_ten(text, factor):
    assert uv_per_stream_unit(text) == pytest.approx(factor)
    assert uv_per(text) is None
