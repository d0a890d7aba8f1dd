package corpus

import (
	"archive/zip"
	"errors"
	"io"
	"math"

	"github.com/lancbio/lancbio/dataset/internal/stream"
)

// DecodeZip reads the corpora in a zip archive.
func DecodeZip(z *stream.Zip, s Settings) ([]Corpus, error) {
	c, files := collector{Settings: s}, z.Files
	err := c.collect(func(p *piece) (bool, error) {
		if len(files) == 0 {
			return false, nil
		}
		f := files[0]
		files = files[1:]
		if err := c.countEntry(); err != nil {
			return false, err
		}
		return true, entryError(f.Name, c.addZipped(p, z, f))
	})
	if err != nil {
		return nil, err
	}
	return c.corpora()
}

func (c *collector) addZipped(p *piece, z *stream.Zip, f *zip.File) error {
	name, size := memberName(f.Name), int64(min(f.UncompressedSize64, math.MaxInt64))
	if Ignored(name) || !inClass(name) {
		return nil
	}
	if !f.Mode().IsRegular() {
		return errors.New("not a regular file")
	}
	if err := c.reserve(size); err != nil {
		return err
	}
	r, err := z.OpenAsIs(f)
	if err == nil {
		err = p.read(name, r, size)
	}
	if err == nil {
		_, err = io.Copy(io.Discard, r) // on to the checksum
	}
	return err
}
