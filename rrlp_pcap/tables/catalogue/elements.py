"""The elements of assistance data, by the names that the timeline gives them."""

# Address in the schema: element.
GPS_ELEMENTS = {
    "ControlHeader.referenceTime": "reference_time",
    "ControlHeader.refLocation": "reference_location",
    "ControlHeader.dgpsCorrections": "corrections",
    "ControlHeader.navigationModel": "ephemeris",
    "ControlHeader.ionosphericModel": "ionosphere",
    "ControlHeader.utcModel": "utc_model",
    "ControlHeader.almanac": "almanac",
    "ControlHeader.acquisAssist": "acquisition",
    "ControlHeader.realTimeIntegrity": "integrity",
    "GPSEphemerisExtension": "ephemeris_extension",
    "GPSEphemerisExtensionCheck": "ephemeris_extension",
    "DGPSCorrectionsValidityPeriod": "corrections",
}

# These lie in a GANSSGenericAssistDataElement, whose ganssID names their system.
GANSS_ELEMENTS = {
    "SeqOfGANSSTimeModel": "time_models",
    "GANSSDiffCorrections": "corrections",
    "GANSSDiffCorrectionsValidityPeriod": "corrections",
    "BDS-DiffCorrections-r12": "corrections",
    "GANSSNavModel": "ephemeris",
    "GANSSRealTimeIntegrity": "integrity",
    "GANSSDataBitAssist": "data_bits",
    "GANSSRefMeasurementAssist": "acquisition",
    "GANSSAlmanacModel": "almanac",
    "GANSSUTCModel": "utc_model",
    "GANSSAddUTCModel": "utc_model",
    "GANSSEphemerisExtension": "ephemeris_extension",
    "GANSSEphemerisExtensionCheck": "ephemeris_extension",
    "GANSSAuxiliaryInformation": "auxiliary",
    "BDS-GridModelParameter-r12": "ionosphere",
}

COMMON_ELEMENTS = {
    "GANSSReferenceTime": "reference_time",
    "GANSSRefLocation": "reference_location",
    "GANSSIonosphericModel": "ionosphere",
    "GANSSAddIonosphericModel": "ionosphere",
    "GANSSEarthOrientParam": "earth_orientation",
    "ReferenceAssistData": "eotd_assistance",
    "MsrAssistData": "eotd_assistance",
    "SystemInfoAssistData": "eotd_assistance",
}

# By ganssID + 1, with 0 for none sent (TS 44.031, A.4.2.6.2).
GANSS_SYSTEMS = ("galileo", "sbas", "gps", "qzss", "glonass", "beidou")

# The fields that name a satellite, and the number that each gives the system's first.
SATELLITE_FIELDS = {"SatelliteID": 0, "SVID": 0, "Almanac-GlonassAlmanacSet.gloAlmnA": 1}
