package dataset

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func groupsOf(t *testing.T, tables ...*Table) []int {
	t.Helper()
	groups, err := Groups(tables...)
	require.NoError(t, err)
	return groups
}

// visits returns rows of so many individuals in turn, with the given first columns and four
// measurements. An individual's lie around a point of its own, at the given distance from others'.
func visits(header string, rows, individuals int, apart float64, first func(individual, row int) []string) string {
	rng := rand.New(rand.NewPCG(1, 2))
	return generated(header+",x0,x1,x2,x3,label", rows, func(i int) []string {
		own := rand.New(rand.NewPCG(uint64(i%individuals), 3))
		cells := first(i%individuals, i)
		for range 4 {
			cells = append(cells, fmt.Sprintf("%.3f", apart*own.NormFloat64()+rng.NormFloat64()))
		}
		return append(cells, "ab"[own.IntN(2):][:1])
	})
}

func TestGroupOption(t *testing.T) {
	inPieces(t, 20, 40)
	for _, o := range []Options{{Group: "Site"}, {Group: "site", Ranks: 2}} {
		train := table(t, "x,kind,site\n1,a,7\n2,b,oslo\n3,a,\n4,b,7\n5,a,NA\n6,,7\n7,b,NA\n", o)
		trusted, without := table(t, "site,x,kind\n7.0,1,a\nrome,2,b\nOslo,3,b\n", o), table(t, "x,kind\n1,a\n1,a\n", o)
		assert.Equal(t, []int{0, 1, 2, 0, 3, 4, 5, 6, 0, 7, 1}, groupsOf(t, train, without, trusted))
		assert.Nil(t, groupsOf(t, without, train))
		assert.Equal(t, []string{"x"}, encoder(t, train, trusted, without).Columns())
		name, _, err := train.Identifier()
		require.NoError(t, err)
		assert.Equal(t, "site", name)
		_, err = NewEncoder(without)
		assert.ErrorContains(t, err, "there is no column")
	}
	_, err := NewEncoder(table(t, "x,kind\n1,a\n", Options{Group: "kind", Label: "kind"}))
	assert.ErrorContains(t, err, "cannot group the rows")
	_, err = NewEncoder(table(t, "1 1:2\n", Options{Group: "1"}))
	assert.ErrorContains(t, err, "have columns to choose from")
}

func TestRepeatedIdentifiers(t *testing.T) {
	const identifier, category = "identifier", "category"
	for _, c := range []struct {
		name, format      string
		rows, individuals int
		apart             float64
		want              string
	}{
		{"patient_id", "P%d", 240, 40, 6, identifier},
		{"PatientID", "%d", 240, 40, 0, identifier},
		{"id", "%d", 240, 12, 0, identifier},
		{"user", "%d.0", 240, 8, 0, identifier},
		{"subject", "S%02d", 3000, 21, 0, identifier},
		{"lesion_id", "%d", 240, 120, 0, identifier},
		{"tag", "K-%d", 240, 40, 4, identifier},
		{"tag", "K-%d", 6000, 3000, 6, identifier},
		{"mrn", "70%d", 240, 40, 6, identifier},
		{"author", "w%d", 1000, 100, 1.6, identifier},
		{"scan_id", "%d", 1000, 100, 1.6, identifier},
		{"doctor_id", "%d", 1500, 60, 0, category},
		{"author", "w%d", 1000, 100, 0, category},
		{"StoreID", "%d", 500, 5, 6, category},
		{"store_id", "%d", 500, 40, 0, category},
		{"plan_id", "%d", 3000, 25, 0, category},
		{"zip", "60%03d", 140, 20, 0, category},
		{"town", "T%x", 1000, 500, 0.5, category},
		{"subject", "%c", 240, 12, 0, category},
	} {
		text := visits(c.name, c.rows, c.individuals, c.apart, func(k, _ int) []string { return []string{fmt.Sprintf(c.format, 'a'+k)} })
		for _, o := range []Options{{}, {Ranks: 2}} {
			rows := table(t, text, o)
			e, groups := encoder(t, rows), groupsOf(t, rows)
			assert.Equal(t, c.want != identifier, slices.Contains(e.Columns(), c.name), c)
			if c.want == category {
				assert.Nil(t, groups, c)
				continue
			}
			require.Len(t, groups, c.rows, c)
			for i, g := range groups {
				require.Equal(t, i%c.individuals, g, c)
			}
			assert.Contains(t, notesOf(e), "set Options.Group")
			name, _, _ := rows.Identifier()
			assert.Equal(t, c.want == identifier, name == c.name)
		}
		rows := table(t, text, Options{Categorical: []string{c.name}})
		assert.Nil(t, groupsOf(t, rows), c)
		assert.Contains(t, encoder(t, rows).Columns(), c.name)
	}
}

func TestAKeyWhoseRowsAreAdjacentGroupsThem(t *testing.T) {
	text := visits("session_id", 1000, 1000, 0, func(_, i int) []string { return []string{strconv.Itoa(i / 10)} })
	assert.Equal(t, 99, slices.Max(groupsOf(t, table(t, text, Options{}))))
}

func TestACategoryThatOnlyDecidesTheClassMakesNoGroups(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	text := generated("error_id,x,y,z,label", 1500, func(int) []string {
		k := rng.IntN(60)
		noisy := func() string { return fmt.Sprintf("%.2f", float64(k%2)*2+rng.NormFloat64()) }
		return []string{strconv.Itoa(k), noisy(), noisy(), noisy(), "ab"[k%2:][:1]}
	})
	assert.Nil(t, groupsOf(t, table(t, text, Options{})))
}

func TestAQuantityThatGroupsTheRowsStaysAFeature(t *testing.T) {
	text := visits("salary", 600, 100, 6, func(k, _ int) []string {
		own := rand.New(rand.NewPCG(uint64(k), 3))
		for range 4 {
			own.NormFloat64()
		}
		return []string{strconv.Itoa(50000*own.IntN(2) + k*7919%30011)} // by the individual's class
	})
	rows := table(t, text, Options{})
	assert.Equal(t, 99, slices.Max(groupsOf(t, rows)))
	assert.Contains(t, encoder(t, rows).Columns(), "salary")
}

func TestSeveralRepeatedIdentifiers(t *testing.T) {
	text := visits("visit_id,film_id,patient_id,family_id,age", 480, 40, 6, func(k, i int) []string {
		return []string{fmt.Sprint("v", i%120), strconv.Itoa(i % 37), strconv.Itoa(k), strconv.Itoa(k/2 + 1000*(k/30)*(k%2)), strconv.Itoa(20 + k)}
	})
	rows := table(t, text, Options{})
	assert.Equal(t, []string{"film_id", "age", "x0", "x1", "x2", "x3"}, encoder(t, rows).Columns(), "films cross the patients")
	groups := groupsOf(t, rows)
	assert.Equal(t, []int{0, 0, 1, 1}, groups[40:44], "a family stays together")
	assert.Equal(t, 24, slices.Max(groups))
	assert.Equal(t, 36, slices.Max(groupsOf(t, table(t, text, Options{Group: "film_id"}))))
	assert.Equal(t, groups, groupsOf(t, table(t, text, Options{Ignore: []string{"patient_id", "family_id"}})))
}

func TestQuantitiesAndCopiesMakeNoGroups(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 5))
	noisy := func(v int) string { return fmt.Sprintf("%.2f", float64(v)+rng.NormFloat64()) }
	for name, row := range map[string]func(k int) []string{
		"all measure one size": func(k int) []string { return []string{strconv.Itoa(k), noisy(k), noisy(2 * k), noisy(-k), "a"} },
		"copies": func(k int) []string {
			return []string{fmt.Sprint(977 * k), fmt.Sprint(k * k), fmt.Sprint(k % 7), "1.5", "a"}
		},
		"a town and its place": func(k int) []string {
			return []string{fmt.Sprint("T-", k), fmt.Sprint(k * k % 31), fmt.Sprint(k % 7), noisy(0), "a"}
		},
	} {
		assert.Nil(t, groupsOf(t, table(t, generated("a,b,c,d,label", 400, func(int) []string { return row(rng.IntN(80)) }), Options{})), name)
	}
}

func TestSerialNumberInASortedFile(t *testing.T) {
	for _, c := range []struct {
		step    int
		class   func(i int) int
		dropped bool
	}{
		{7, func(i int) int { return i / 40 }, true},
		{-7, func(i int) int { return i / 40 }, true},
		{7, func(i int) int { return (i/40 + i%9/8) % 3 }, true},
		{7, func(i int) int { return i % 3 }, false},
		{0, func(i int) int { return i / 40 }, false},
	} {
		text := generated("ref,x,label", 120, func(i int) []string {
			return []string{strconv.Itoa(5000 + c.step*i + i%3), fmt.Sprint(i%11, ".5"), fmt.Sprint("c", c.class(i))}
		})
		for _, o := range []Options{{}, {Ranks: 2}} {
			assert.Equal(t, !c.dropped, slices.Contains(encoder(t, table(t, text, o)).Columns(), "ref"))
		}
	}
}
