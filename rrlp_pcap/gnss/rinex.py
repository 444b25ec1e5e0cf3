"""The order of the numbers in a navigation record of RINEX 3. Three follow the epoch, and four fill each later line.

A field has the name of its column in `ephemeris` or `state_vectors` where it means the same. The epoch is that of
the clock, on the system's own scale; for GLONASS it is in UTC. `week` counts as GPS does, but for BeiDou from 2006.
"""

SPARE = "spare"

_KEPLERIAN = (
    *("af0_s", "af1_s_s", "af2_s_s2"),
    *("iode", "crs_m", "delta_n_rad_s", "m0_rad"),
    *("cuc_rad", "e", "cus_rad", "sqrt_a"),
    *("toe_s", "cic_rad", "omega0_rad", "cis_rad"),
    *("i0_rad", "crc_m", "omega_rad", "omega_dot_rad_s"),
)


def _lnav(fit: str) -> tuple[str, ...]:
    return (
        *_KEPLERIAN,
        *("idot_rad_s", "l2_codes", "week", "l2p_data_off"),
        *("accuracy_m", "health", "tgd_s", "iodc"),
        *("sent_s", fit),
    )


def _state_vector(after_y: str, after_z: str) -> tuple[str, ...]:
    return (
        *("af0_s", "af1_s_s", "sent_s"),
        *("x_km", "vx_km_s", "ax_km_s2", "health"),
        *("y_km", "vy_km_s", "ay_km_s2", after_y),
        *("z_km", "vz_km_s", "az_km_s2", after_z),
    )


RECORD_FIELDS = {
    "gps": _lnav("fit_interval_h"),
    "qzss": _lnav("long_fit"),
    "galileo": (
        *_KEPLERIAN,
        *("idot_rad_s", "data_sources", "week", SPARE),
        *("accuracy_m", "health", "bgd_e5a_s", "bgd_e5b_s"),
        "sent_s",
    ),
    "beidou": (
        *_KEPLERIAN,
        *("idot_rad_s", SPARE, "week", SPARE),
        *("accuracy_m", "health", "tgd_s", "tgd2_s"),
        *("sent_s", "aodc"),
    ),
    "glonass": _state_vector("channel", "data_age_days"),
    "sbas": _state_vector("accuracy_m", "iode"),
}
