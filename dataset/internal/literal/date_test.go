package literal

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestMomentsMatchPackageTime(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for order, layouts := range [][]string{
		NoOrder: {time.DateOnly, time.DateTime, time.RFC3339, time.RFC3339Nano, time.RFC1123Z, time.RFC822Z, time.ANSIC, time.RubyDate, "2006/1/2", "2006.01.02 15:04",
			"20060102", "20060102150405", "20060102T150405Z0700", "2006-01-02 15:04:05.000 -0700 UTC", "2006-01-02 15:04:05,000", "2006-01-02 15:04:05-07",
			"2 January 2006", "January 2, 2006", "Monday, Jan 2 2006 at 3:04 PM", "Jan 2, 2006 3pm", "02-Jan-06", "02Jan2006", "02Jan2006:15:04:05", "02/Jan/2006:15:04:05 -0700",
			"2006-Jan-02", "2006-01", "01/2006", "Jan 2006", "Jan-06", "2006年1月2日", "2006年01月02日 15時04分05秒", "2006年1月", "2006년 1월 2일", "2006. 1. 2.", "15:04 2006-01-02",
			"Mon Jan 02 2006 15:04:05 GMT-0700 (Local Time)"},
		DMY: {"02/01/2006", "2/1/06", "02.01.2006 15:04", "2.1.2006", "02.01.06", "02-01-2006 15.04.05", "2. 1. 2006", "02/01/2006 15h04"},
		MDY: {"01/02/2006", "1/2/06 15:04", "1/2/2006 3:04:05 PM", "01-02-2006"},
		YMD: {"06-01-02", "06/01/02 15:04"},
	} {
		for _, layout := range layouts {
			for range 50 {
				zone := time.FixedZone("", 3600*(rng.IntN(24)-11))
				text := time.Unix(rng.Int64N(3e9), 1e6*rng.Int64N(1000)).In(zone).Format(layout)
				want, err := time.Parse(layout, text)
				require.NoError(t, err)
				got, ok := (&Style{Syntax: Dates, Order: Order(order)}).Parse(text)
				require.True(t, ok, text)
				require.InDelta(t, float64(want.UnixMilli())/1e3, got, 1e-5, text)
			}
		}
	}
}

func TestMomentsInOtherWords(t *testing.T) {
	day := float64(time.Date(2024, time.March, 5, 0, 0, 0, 0, time.UTC).Unix())
	for want, texts := range map[float64][]string{
		day: {"5. März 2024", "Dienstag, 5. März 2024", "mardi 5 mars 2024", "5 de marzo de 2024", "terça-feira, 5 de março de 2024", "5 mrt. 2024", "5 марта 2024 г.",
			"5 marca 2024 r.", "5 Mart 2024", "March 5th, 2024", "the 5th of March '24", "٢٠٢٤/٠٣/٠٥", "٥ مارس ٢٠٢٤", "5 मार्च 2024", "２０２４年３月５日", "2024年3月5日(火)",
			"2024年3月5日 星期二", "2024-03-04 19:00 EST", "2024-03-04T24:00", "3/5/2024 12:00 a.m.", "2024-W10-2"},
		day + 14.5*3600: {"2024年3月5日 下午2:30", "2024年3月5日午後2時30分", "2024. 3. 5. 오후 2:30", "2024년 3월 5일 14시 30분", "5 mars 2024 à 14h30", "2024-03-05 15:30 CET"},
		day - 4*86400:   {"März 2024"},
		day - 64*86400:  {"Q1 2024", "2024-Q1", "2024Q1"},
		14.5 * 3600:     {"14:30", "2:30 PM", "2:30pm", "14:30:00", "14h30", "14時30分"},
		123*3600 + 4.5:  {"123:00:04.5"},
		0:               {"12:00 AM", "0:00"},
	} {
		for _, text := range texts {
			m, ok := ParseMoment(text)
			assert.True(t, ok && m.Clock == (want < 1e6), text)
			assert.Equal(t, want, m.Seconds[MDY], text)
		}
	}
	for _, text := range []string{"", "2024", "5", "May", "2023-02-29", "2024-13-01", "31/31/2024", "1.2.10", "192.168.1.10", "555-123-4567", "123-45-6789", "3:1", "12:60",
		"13:00 PM", "2024-01-01 25:00", "1 2 3", "18-24", "9999-12-31", "12345678", "Order 5 March 2024", "2024-01-01-01", "2024-W54"} {
		_, ok := ParseMoment(text)
		assert.False(t, ok, text)
	}
}
