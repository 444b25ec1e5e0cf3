"""The GSM interfaces Lb, A, Abis, Um and Gb."""
