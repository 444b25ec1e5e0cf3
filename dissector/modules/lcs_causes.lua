-- The names of the LCS causes, by value (TS 49.031, 10.13).
return {
  [0] = "unspecified",
  [1] = "system failure",
  [2] = "protocol error",
  [3] = "data missing in position request",
  [4] = "unexpected data value in position request",
  [5] = "position method failure",
  [6] = "target MS unreachable",
  [7] = "location request aborted",
  [8] = "facility not supported",
  [9] = "inter-BSC handover ongoing",
  [10] = "intra-BSC handover complete",
  [11] = "congestion",
  [12] = "inter-NSE cell change",
  [13] = "routing area update",
  [14] = "P-TMSI reallocation",
  [15] = "suspension of GPRS services",
}
