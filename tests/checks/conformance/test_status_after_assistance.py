import pytest

from tests.support import pdus
from tests.support.captures import rows
from tests.support.supl import SET_UP, end, pos, session

ASSISTED = [*SET_UP, (pos(pdus.assistance(2)), False), (pos(b"\x46"), True)]


def warnings(*steps):
    return session(*ASSISTED, *steps).findings.query("severity != 'note'")


def test_a_status_code_after_acknowledged_assistance_is_reported_once():
    found = warnings((end("posMethodFailure"), True), (end("unexpectedMessage"), False))
    assert rows(found, "code") == ["supl-refused"]
    assert "The handset ended the session after the assistance with the status code posMethodFailure" in str(
        found.iloc[0].tolist()
    )


@pytest.mark.parametrize("code", ["unspecified", "consentGrantedByUser"])
def test_an_ordinary_end_is_not(code):
    assert warnings((end(code), True)).empty
