//go:build !unix

package main

import "os"

func heldByAnother(*os.File) bool { return false }
