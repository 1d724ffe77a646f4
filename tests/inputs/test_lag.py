import numpy as np
import pytest

from speedcast.inputs.lag import SenderClock

NOW = 1.8e9


def lags(clock, sent, handled, ahead=0.0, **options):
    pairs = zip(sent, handled, strict=True)
    return np.array([clock.lag(NOW + s + ahead, NOW + h, **options) for s, h in pairs])


@pytest.mark.parametrize("ahead", [0, 0.7, -0.7, 3600, -NOW])
def test_a_stall_shows_whatever_the_sender_s_clock_says(ahead):
    sent = np.arange(1, 15, 0.02)
    handled = np.where((sent > 8) & (sent < 11), 11, sent + 0.002)
    found = lags(SenderClock(NOW), sent, handled, ahead)
    np.testing.assert_allclose(found[sent > 4], (handled - sent)[sent > 4], atol=0.003)


def test_a_stall_at_the_very_first_message_is_no_clock_offset():
    sent = np.arange(1, 4, 0.02)
    np.testing.assert_allclose(lags(SenderClock(NOW), sent, 4 + 0 * sent), 4 - sent, atol=1e-6)


@pytest.mark.parametrize(("keeps_up", "last_lag"), [(True, 0), (False, 1)])
def test_a_lasting_delay_is_a_clock_offset_only_if_the_reader_keeps_up(keeps_up, last_lag):
    sent = np.arange(0, 10, 0.02)
    found = lags(SenderClock(NOW), sent, sent + (sent > 3), keeps_up=keeps_up)
    assert (found.max(), found[-1]) == pytest.approx((1, last_lag), abs=1e-5)
