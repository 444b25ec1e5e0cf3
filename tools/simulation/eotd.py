"""An E-OTD attempt among five base stations."""

import numpy as np

from tools.simulation import elements, sky
from tools.simulation.elements import Value
from tools.simulation.exchanges import Exchange
from tools.simulation.sky import Place

_BIT_M = sky.LIGHT_M_S * 48e-6 / 13
_SERVING = sky.TRUE_PLACE.moved(-400, 300, 30)
# East and north of the serving cell in metres, and how many bit periods later each one's timeslot 0 starts.
_NEIGHBOURS = ((2500, 400, 17.25), (-1800, 2100, 431.5), (-900, -2600, 802.75), (1900, -2200, 1104.0))


def ms_assisted(exchange: Exchange) -> None:
    stations = [(_SERVING.moved(east, north, 10), rtd) for east, north, rtd in _NEIGHBOURS]
    reference = {"bcchCarrier": 20, "bsic": 7, "timeSlotScheme": "equalLength"}
    expected = [{"expectedOTD": round(_otd(*each, _SERVING)), "expOTDUncertainty": 0} for each in stations]
    assistance: dict[str, Value] = {
        "referenceAssistData": reference | {"btsPosition": elements.shape(_SERVING, 5)},
        "msrAssistData": {"msrAssistList": [_neighbour(number, *each) for number, each in enumerate(stations, 1)]},
        "rel98-MsrPosition-Req-extension": {
            "rel98-Ext-ExpOTD": {"msrAssistData-R98-ExpOTD": {"msrAssistList-R98-ExpOTD": expected}}
        },
    }
    exchange.request("msAssisted", None, "eotd", **assistance)
    measured = [
        _measurement(exchange, *each) | {"neighborIdentity": ("requestIndex", index)}
        for index, each in enumerate(stations, 2)
    ]
    first_set = {"refFrameNumber": 12_345, "referenceTimeSlot": 0, "stdResolution": 0, "otd-FirstSetMsrs": measured}
    result = {
        "referenceIdentity": {"refBTSList": [("requestIndex", 1)]},
        "otd-MeasureInfo": {"otdMsrFirstSets": first_set},
    }
    exchange.respond(4, lambda: result)
    exchange.estimate = elements.shape(sky.TRUE_PLACE.moved(25, -30), 80)


def _otd(station: Place, rtd: float, handset: Place) -> float:
    own_m, serving_m = (float(np.linalg.norm(each.ecef() - handset.ecef())) for each in (station, _SERVING))
    return rtd + (own_m - serving_m) / _BIT_M


def _neighbour(number: int, station: Place, rtd: float) -> Value:
    relative = {
        "relativeNorth": round((station.lat_deg - _SERVING.lat_deg) * 120_000),
        "relativeEast": round((station.lon_deg - _SERVING.lon_deg) * 120_000),
        "relativeAlt": round(station.height_m - _SERVING.height_m),
    }
    return {
        "bcchCarrier": 20 + 8 * number,
        "bsic": 7 + number,
        "multiFrameOffset": 9 * number,
        "timeSlotScheme": "equalLength",
        "roughRTD": int(rtd),
        "calcAssistanceBTS": {"fineRTD": int(rtd % 1 * 256), "referenceWGS84": relative},
    }


def _measurement(exchange: Exchange, station: Place, rtd: float) -> Value:
    """With 20 m of noise."""
    slots, bits = divmod(_otd(station, rtd, sky.TRUE_PLACE) + exchange.random.gauss(0, 20) / _BIT_M, 156.25)
    return {
        "nborTimeSlot": -int(slots) % 4,
        "eotdQuality": {"nbrOfMeasurements": 2, "stdOfEOTD": 2},
        "otdValue": int(bits * 256),
    }
