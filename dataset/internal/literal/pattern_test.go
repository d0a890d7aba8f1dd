package literal

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestPattern(t *testing.T) {
	for _, c := range []struct {
		pattern    Pattern
		text, want string
	}{
		{"ddMMyyyy", "01062022", "2022-06-01T00:00:00Z"},
		{"MM.dd.yyyy", "6.1.2021", "2021-06-01T00:00:00Z"},
		{"yyMMddHHmm", "5501312359", "1955-01-31T23:59:00Z"},
		{"d/M/y", "5/3/49", "2049-03-05T00:00:00Z"},
		{"d/M/yy", "5/3/1492", "1492-03-05T00:00:00Z"},
		{"yyyy-DDD", "2024-366", "2024-12-31T00:00:00Z"},
		{"yyyy", "1999", "1999-01-01T00:00:00Z"},
		{"ddMMMyyyy G", "05MAR2024 AD", "2024-03-05T00:00:00Z"},
		{"EEE, MMMM d, ''yy", "Tue, March 5, '24", "2024-03-05T00:00:00Z"},
		{"yyyy-MM-dd'T'HH:mm:ss.SSSXXX", "2024-03-05T14:30:01.250-07:00", "2024-03-05T14:30:01.25-07:00"},
		{"yyyy-MM-dd kk:mmX", "2024-03-05 24:30Z", "2024-03-05T00:30:00Z"},
		{"yyyy/M/d HHmm Z", "2024/3/5 0130 +0530", "2024-03-05T01:30:00+05:30"},
		{"h 'o''clock' a, z", "12 o'clock AM, PST", "1970-01-01T00:00:00-08:00"},
		{"K:mm a z 'day'", "0:08 PM GMT+01:00 day", "1970-01-01T12:08:00+01:00"},
		{"yyyy年M月d日", "2024年3月5日", "2024-03-05T00:00:00Z"},
		{"dd/MM/yyyy", "01/13/2024", ""},
		{"dd/MM/yyyy", "30/02/2024", ""},
		{"dd/MM/yyyy", "01/02/2024 3", ""},
		{"yyyy-DDD", "2023-366", ""},
		{"ddMMyyyy", "0106", ""},
		{"yyyy-ww", "2024-10", ""},
	} {
		got, ok := c.pattern.Parse(c.text)
		if assert.Equal(t, c.want != "", ok, c); ok {
			want, err := time.Parse(time.RFC3339, c.want)
			require.NoError(t, err)
			assert.Equal(t, float64(want.UnixMilli())/1000, got, c)
		}
	}
	assert.Equal(t, Clocks, Pattern("'day' HH:mm").Style().Syntax)
	assert.Equal(t, MDY, Pattern("HH:mm MM.dd.yy").Style().Order)
}
