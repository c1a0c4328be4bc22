package cacheproto

import _ "embed" // for the dissector

// Dissector is a Wireshark plug-in for the cache protocol and the database link.
//
//go:embed plmn.lua
var Dissector string
