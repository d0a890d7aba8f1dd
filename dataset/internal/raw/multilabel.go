package raw

import (
	"slices"
	"strings"

	"github.com/lancbio/lancbio/dataset/internal/literal"
)

// findList returns a label that lists several classes, or −1. Such a label is a list in
// brackets, or has parts that are all labels themselves, or comes in two orders.
func findList(distinct []string) int {
	alone, orders := map[string]bool{}, map[string]string{}
	for _, label := range distinct {
		alone[literal.Key(label)] = true
	}
	// With a decimal comma, the half stars 1,5 and 2,5 are no lists.
	halves := !slices.ContainsFunc(distinct, func(label string) bool {
		return strings.Contains(label, ",") && (!literal.IsNumber(label) || !strings.HasSuffix(label, ",5") && !strings.HasSuffix(label, ",0"))
	})
	for k, label := range distinct {
		parts, bracketed := splitList(label)
		if len(parts) < 2 || halves && literal.IsNumber(label) {
			continue
		}
		written := strings.Join(parts, ",")
		slices.Sort(parts)
		set := strings.Join(parts, ",")
		if earlier, ok := orders[set]; bracketed || ok && earlier != written || !slices.ContainsFunc(parts, func(part string) bool { return !alone[part] }) {
			return k
		}
		orders[set] = written
	}
	return -1
}

// splitList returns the keys of the parts of a label. An interval such as (0, 5] has one.
func splitList(label string) (parts []string, bracketed bool) {
	separators := ",;|、，"
	if n := len(label); n > 2 && slices.Contains([]string{"[]", "{}", "()"}, label[:1]+label[n-1:]) {
		bracketed = label[0] != '(' || strings.ContainsAny(label, `'"`)
		if label = label[1 : n-1]; bracketed && (!strings.ContainsAny(label, separators) && (strings.Contains(label, "' '") || strings.Trim(label, "0123456789. ") == "")) {
			separators = " " // as NumPy prints an array
		}
	}
	for part := range strings.FieldsFuncSeq(label, func(r rune) bool { return strings.ContainsRune(separators, r) }) {
		if part = strings.Trim(part, ` '"`); part != "" {
			parts = append(parts, literal.Key(part))
		}
	}
	return parts, bracketed
}
