// Package wire has no code. Each folder below it encodes and decodes one protocol, or a piece that several share.
// The test here takes recordings of the Osmocom programs through all of them.
package wire
