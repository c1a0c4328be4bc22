package gtpie

import "github.com/plmn/plmn/internal/wire/ie"

// Causes names the values of the Cause element (§7.7.1).
var Causes = ie.Names{
	0: "Request IMSI", 1: "Request IMEI", 2: "Request IMSI and IMEI", 3: "No identity needed", 4: "MS refuses",
	5: "MS is not GPRS responding", 6: "Reactivation requested", 7: "PDP address inactivity timer expires",
	128: "Request accepted", 129: "New PDP type due to network preference",
	130: "New PDP type due to single address bearer only", 192: "Non-existent", 193: "Invalid message format",
	194: "IMSI not known", 195: "MS is GPRS detached", 196: "MS is not GPRS responding", 197: "MS refuses",
	198: "Version not supported", 199: "No resources available", 200: "Service not supported",
	201: "Mandatory IE incorrect", 202: "Mandatory IE missing", 203: "Optional IE incorrect", 204: "System failure",
	205: "Roaming restriction", 206: "P-TMSI signature mismatch", 207: "GPRS connection suspended",
	208: "Authentication failure", 209: "User authentication failed", 210: "Context not found",
	211: "All dynamic PDP addresses are occupied", 212: "No memory is available", 213: "Relocation failure",
	214: "Unknown mandatory extension header", 215: "Semantic error in the TFT operation",
	216: "Syntactic error in the TFT operation", 217: "Semantic errors in packet filter(s)",
	218: "Syntactic errors in packet filter(s)", 219: "Missing or unknown APN", 220: "Unknown PDP address or PDP type",
	221: "PDP context without TFT already activated", 222: "APN access denied - no subscription",
	223: "APN Restriction type incompatibility with currently active PDP Contexts", 224: "MS MBMS Capabilities Insufficient",
	225: "Invalid Correlation-ID", 226: "MBMS Bearer Context Superseded", 227: "Bearer Control Mode violation",
	228: "Collision with network initiated request", 229: "APN Congestion", 230: "Bearer handling not supported",
	231: "Target access restricted for the subscriber", 232: "UE is temporarily not reachable due to power saving",
	233: "Relocation failure due to NAS message redirection",
}
