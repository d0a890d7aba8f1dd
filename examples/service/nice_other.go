//go:build !linux

package main

func yieldToHandlers() {}
