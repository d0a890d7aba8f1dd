package job

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"
)

func TestCheckedLabelsAreSeenAsSpreadsheetsSaveThem(t *testing.T) {
	path := filepath.Join(t.TempDir(), "rows.csv")
	judge := func(text string) (bool, error) {
		require.NoError(t, os.WriteFile(path, []byte(text), 0o600))
		return HasCheckedLabels(path)
	}
	for _, label := range []string{"", " ", "b", "\xe9"} {
		plain := "row,given_label,predicted_label,label_score,weight,is_label_issue,checked_label,id\n" +
			"0,\"a,\nb\",a,1,1,false,,x\n1,a,b,0,0,true," + label + ",y\n"
		wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(plain, ",", "\t"))
		require.NoError(t, err)
		ours := []string{plain, "\ufeff" + plain, wide, strings.ReplaceAll(plain, ",", ";"), strings.ReplaceAll(plain, "\n", "\r\n"), strings.ReplaceAll(plain, "\n", "\r")}
		for i, text := range append(ours, "Table 1\n"+plain, `"Checked_Label","row"`+"\n"+label+",0\n") {
			checked, err := judge(text)
			assert.NoError(t, err, text)
			assert.Equal(t, len(strings.TrimSpace(label)) > 0, checked, text)
			assert.Equal(t, i < len(ours), IsRowsFile(path), text)
		}
	}
	_, err := judge("id,checked_label\n\"x,\ny,b\n")
	assert.Error(t, err, "an open quote hides the label")
	checked, err := judge("row,given_label\n0,a\n")
	assert.False(t, checked || err != nil)
}
