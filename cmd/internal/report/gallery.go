package report

import (
	"bytes"
	"encoding/base64"
	"html/template"
	"image"
	"image/png"
)

// A Card is a picture with a caption, and lines of small print.
type Card struct {
	Picture image.Image
	Caption string
	Details []string
	Marked  bool
}

type cardView struct {
	Card
	Source template.URL
}

// cardViews puts the pictures into the page itself.
func cardViews(cards []Card) (views []cardView, err error) {
	encoder := png.Encoder{CompressionLevel: png.BestSpeed, BufferPool: new(oneBuffer)}
	for _, c := range cards {
		var file bytes.Buffer
		if err := encoder.Encode(&file, c.Picture); err != nil {
			return nil, err
		}
		views = append(views, cardView{c, template.URL("data:image/png;base64," + base64.StdEncoding.EncodeToString(file.Bytes()))})
	}
	return views, nil
}

// oneBuffer spares each picture the megabyte that a new compressor takes.
type oneBuffer struct{ buffer *png.EncoderBuffer }

func (o *oneBuffer) Get() *png.EncoderBuffer  { return o.buffer }
func (o *oneBuffer) Put(b *png.EncoderBuffer) { o.buffer = b }
