// Service answers predictions over HTTP while it learns the next model in the
// background.
//
//	go run ./examples/service [-addr HOST:PORT] [-data FILE [-label COLUMN]] [-pause DURATION]
//	curl http://127.0.0.1:8080/model
//	curl http://127.0.0.1:8080/predict -d '{"fields": ["2","0","0","0","0","0","0","0"]}'
//	curl http://127.0.0.1:8080/rows -d '{"rows": [{"fields": ["2","0","0","0","0","0","0","0"], "label": "a"}]}'
//
// Without -data it makes up its rows. A file is read again before every tuning,
// so replacing it changes the model. What was assumed in reading it is logged.
//
// The first rows posted to /rows end the tunings, and fix the columns and classes.
// From then on each new row takes the place of the oldest, and the adaptive solver
// follows them a few steps at a time. Values are held within the range of the last
// tuning's. One row in five is held out, and GET /model gives the accuracy on the
// latest of those. Posted rows are kept in memory only.
//
// Learning takes one core, so give the process at least two. There is no
// authentication: keep it on loopback or behind a proxy.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"runtime"
	"sync"
	"syscall"
	"time"
)

func main() {
	// Two settings keep the tail latency down. The tuner occupies a processor of
	// Go's scheduler, so a spare one leaves the usual number to the handlers. And a
	// collection briefly takes every idle core; a block that is never touched, and
	// so costs no memory, makes collections rare while the heap is small.
	runtime.GOMAXPROCS(runtime.GOMAXPROCS(0) + 1)
	ballast := make([]byte, 128<<20)
	if err := command(); err != nil {
		log.Fatal(err)
	}
	runtime.KeepAlive(ballast)
}

func command() error {
	addr := flag.String("addr", "127.0.0.1:8080", "`address` to listen on")
	data := flag.String("data", "", "`file` of labelled rows (default: generated rows)")
	label := flag.String("label", "", "`column` of labels in that file (default: one with a usual name, or the last)")
	pause := flag.Duration("pause", 10*time.Second, "rest between one tuning and the next")
	flag.Parse()
	if flag.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q; name a file with -data", flag.Arg(0))
	}
	if *label != "" && *data == "" {
		return errors.New("-label names a column of the file that -data gives")
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()

	s := newService(generated(20_000))
	if *data != "" {
		s.rows = file(*data, *label)
	}
	// The first model comes before the first request, so handlers always have one.
	if err := s.tune(ctx); err != nil {
		return err
	}
	listener, err := net.Listen("tcp", *addr)
	if err != nil {
		return err
	}
	fmt.Printf("listening on http://%s\n", listener.Addr())
	return s.serve(ctx, listener, *pause)
}

// serve answers requests and learns until ctx ends. It returns once the learning
// has stopped and the requests under way are answered.
func (s *service) serve(ctx context.Context, listener net.Listener, pause time.Duration) error {
	server := &http.Server{
		Handler:        s.routes(),
		ReadTimeout:    5 * time.Second,
		WriteTimeout:   5 * time.Second,
		IdleTimeout:    time.Minute,
		MaxHeaderBytes: 8 << 10,
	}
	ctx, cancel := context.WithCancel(ctx)
	var background sync.WaitGroup
	defer background.Wait()
	defer cancel()
	background.Go(func() {
		yieldToHandlers()
		s.keepLearning(ctx, pause)
	})

	failed := make(chan error, 1)
	background.Go(func() { failed <- server.Serve(listener) })
	select {
	case err := <-failed:
		return errors.Join(err, server.Close())
	case <-ctx.Done():
	}
	grace, release := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
	defer release()
	return errors.Join(server.Shutdown(grace), server.Close())
}
