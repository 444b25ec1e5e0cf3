"""Attempts that go wrong, each for one cause, after one that works."""

from dataclasses import replace

from tools.simulation import elements, sky
from tools.simulation.exchanges import Exchange
from tools.simulation.sky import Place, Satellite


def doppler_sign(exchange: Exchange) -> None:
    exchange.deliver_orbits()
    assistance = elements.acquisition(exchange.visible, exchange.cell, exchange.tow_s)
    for element in assistance["acquisAssist"]["acquisList"]:
        element["doppler0"] *= -1
    exchange.request("msAssisted", assistance)
    _give_up(exchange)


def utc_as_gps_time(exchange: Exchange) -> None:
    _ms_based(exchange, exchange.tow_s - sky.LEAP_S, exchange.cell, exchange.visible)
    _give_up(exchange)


def longitude_sign(exchange: Exchange) -> None:
    _ms_based(exchange, exchange.tow_s, replace(exchange.cell, lon_deg=-exchange.cell.lon_deg), exchange.visible)
    exchange.estimate = estimate = exchange.fix()
    exchange.respond(13, lambda: elements.location(estimate, exchange.tow_s))


def stale_ephemeris(exchange: Exchange) -> None:
    _ms_based(exchange, exchange.tow_s, exchange.cell, [each.earlier(8 * 3600) for each in exchange.visible])
    _give_up(exchange)


def reflection(exchange: Exchange) -> None:
    """The server takes a reflected signal for a good one."""
    exchange.deliver_orbits()
    exchange.request("msAssisted", elements.acquisition(exchange.visible, exchange.cell, exchange.tow_s))
    detour_m = {exchange.visible[2].prn: 300.0}
    exchange.respond(3, lambda: elements.measurements(exchange.visible, exchange.tow_s, exchange.random, detour_m))
    exchange.estimate = elements.shape(sky.TRUE_PLACE.moved(-90, 120), 10)


def _ms_based(exchange: Exchange, tow_s: float, place: Place, satellites: list[Satellite]) -> None:
    exchange.assist(elements.reference_time(tow_s) | elements.reference_location(place) | elements.ionosphere())
    for start in range(0, len(satellites), 3):
        exchange.assist(elements.ephemeris(satellites[start : start + 3]))
    exchange.request("msBased")


def _give_up(exchange: Exchange) -> None:
    exchange.respond(14, lambda: {"locationError": {"locErrorReason": "notEnoughSats"}})


SCRIPTS = (Exchange.ms_assisted, doppler_sign, utc_as_gps_time, longitude_sign, stale_ephemeris, reflection)
