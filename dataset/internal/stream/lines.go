package stream

import "strings"

// CutLine splits off the first line, whichever of LF, CRLF and CR ends it.
func CutLine(text string) (line, rest string) {
	i := strings.IndexAny(text, "\r\n")
	switch {
	case i < 0:
		return text, ""
	case strings.HasPrefix(text[i:], "\r\n"):
		return text[:i], text[i+2:]
	}
	return text[:i], text[i+1:]
}

// Fence opens and closes a block copied from Markdown.
const Fence = "```"

// IsFence reports the line that opens or closes a block copied from Markdown.
func IsFence(line string) bool { return strings.HasPrefix(line, Fence) }
