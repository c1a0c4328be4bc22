// Package peer is the other end of Gn and Gb, doing as it is told. Load, replay and the nodes' tests all use it.
//
// A peer numbers and frames what it is given to send, and answers the questions that keep a link or a procedure
// going. It has no timers and repeats nothing, so it hides no loss.
package peer
