package dataset

import (
	"context"
	"os"
	"slices"

	"github.com/lancbio/lancbio/dataset/internal/corpus"
	"github.com/lancbio/lancbio/dataset/internal/stream"
	"github.com/lancbio/lancbio/dataset/internal/vocab"
	"github.com/lancbio/lancbio/sparse"
)

// Corpus is a set of labelled texts: Texts[i] belongs to Classes[Labels[i]].
type Corpus struct {
	Texts   []string
	Labels  []int
	Classes []string
}

// ReadCorpus reads class folders of text from a directory or a tar archive,
// gzipped or not. Each file is one text, and the folder it is in names its
// class.
//
// The result has a corpus for each folder that holds class folders, keyed by
// its slash-separated path: "train" for train/spam/1.txt, and "" for
// spam/1.txt. Each has only the classes it has texts for; see [Set.WithClasses].
// Texts are sorted by class and then by file name, so a directory and its
// archive give the same result. Files at the root have no class and are
// skipped, as are hidden files and folders, __MACOSX, Thumbs.db and desktop.ini.
// A link to a file counts as that file.
//
// Texts are UTF-8, or have a byte-order mark; for others see [ReadEncodedCorpus]. One text in
// a hundred may have bytes that are no characters, and those come back as U+FFFD. A file with
// a NUL character is not text, and is an error.
func ReadCorpus(path string) (map[string]Corpus, error) { return ReadEncodedCorpus(path, "") }

// ReadEncodedCorpus is [ReadCorpus] with the encoding of the texts that are not UTF-8, named as
// for [Options.Encoding].
func ReadEncodedCorpus(path, encoding string) (map[string]Corpus, error) {
	found, err := readCorpora(path, corpus.Settings{Encoding: encoding})
	if err != nil {
		return nil, fileError(path, err)
	}
	all := make(map[string]Corpus, len(found))
	for _, from := range found {
		var c Corpus
		for _, text := range from.Texts {
			c.Texts = append(c.Texts, text.String)
		}
		for _, class := range from.Labels {
			if n := len(c.Classes); n == 0 || c.Classes[n-1] != class {
				c.Classes = append(c.Classes, class)
			}
			c.Labels = append(c.Labels, len(c.Classes)-1)
		}
		all[from.Name] = c
	}
	return all, nil
}

func readCorpora(path string, s corpus.Settings) ([]corpus.Corpus, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if info.IsDir() {
		return corpus.ReadDir(context.Background(), path, s)
	}
	src, err := stream.Open(context.Background(), path)
	if err != nil {
		return nil, err
	}
	defer src.Close()
	return corpus.Decode(src, s)
}

// A Vectorizer turns texts into rows of token counts. A token is a run of two
// or more Unicode letters, numbers or underscores, with each character put in
// lower case. Texts are composed first (NFC), so an accent gives the same token
// however it was typed. A Vectorizer does not change once built, so goroutines
// may share it.
type Vectorizer struct{ vocabulary vocab.Vocabulary }

// NewVectorizer returns a Vectorizer with a column for each distinct token of
// texts, in sorted order.
func NewVectorizer(texts []string) *Vectorizer {
	var c vocab.Counter
	for _, text := range texts {
		c.AddText(vocab.Text{String: text}, vocab.Runs)
	}
	v := vocab.Sum([]*vocab.Counter{&c}, nil).Sorted()
	v.Rules = vocab.Runs
	return &Vectorizer{*v}
}

// Terms returns a copy of the vocabulary: the token of each column.
func (v *Vectorizer) Terms() []string { return slices.Clone(v.vocabulary.Terms) }

// Transform returns a row for each text: the counts of its tokens, scaled to
// unit Euclidean length. Tokens outside the vocabulary are left out, and a text
// with none inside it gives a row of zeros.
func (v *Vectorizer) Transform(texts []string) *sparse.CSR {
	var (
		b     sparse.Builder
		words vocab.Bag
	)
	for _, text := range texts {
		for _, w := range words.Vector(&v.vocabulary, vocab.Text{String: text}) {
			b.Add(w.Term, w.Value)
		}
		b.EndRow()
	}
	x, err := b.Build(len(v.vocabulary.Terms))
	if err != nil {
		panic("dataset: " + err.Error()) // over 2³¹ texts or terms
	}
	return x
}
