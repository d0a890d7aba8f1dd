package main

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"time"
)

// The load is open-loop: a request leaves on schedule whether or not the earlier
// ones are answered, so a stall counts against every request that meets it.
const (
	requestGap     = time.Millisecond
	roundRequests  = 2000
	serviceRounds  = 5
	maxConnections = 64
)

// serviceLatency builds examples/service and loads it from this process. Rounds
// in which it rests take turns with rounds in which it tunes without a pause.
func serviceLatency(ctx context.Context, e *env, p pace) (finding, error) {
	program := filepath.Join(e.temp, "service.exe") // Windows needs the suffix and no other system minds
	if out, err := exec.CommandContext(ctx, "go", "build", "-o", program, "github.com/lancbio/lancbio/examples/service").CombinedOutput(); err != nil {
		return finding{}, fmt.Errorf("building the example: %w: %s", err, out)
	}
	var idle, tuning load
	for range p.count(serviceRounds) {
		if err := errors.Join(idle.round(ctx, program, time.Hour), tuning.round(ctx, program, 0)); err != nil {
			return finding{}, err
		}
	}
	if idle.swaps > 0 || tuning.swaps == 0 {
		return finding{}, fmt.Errorf("%d models were swapped in while idle and %d while tuning; want none and some", idle.swaps, tuning.swaps)
	}
	ratio := func(a, b durations) float64 { return float64(a.quantile(0.99)) / float64(b.quantile(0.99)) }
	sent, due := ratio(tuning.sinceSent, idle.sinceSent), ratio(tuning.sinceDue, idle.sinceDue)
	return finding{
		fmt.Sprintf("tuning, %d requests/s, %d swaps: %v; p99 is %.2f× idle, or %.2f× from when each was due", time.Second/requestGap, tuning.swaps, tuning.sinceSent, sent, due),
		"idle: " + idle.sinceSent.String(), "both ≤ 2× idle", max(sent, due) <= 2,
	}, nil
}

// A load gathers the rounds of one kind. Either clock alone could flatter the
// ratio: sinceSent misses a sender that was held up, and sinceDue adds the
// timer's slack to both sides.
type load struct {
	sinceSent, sinceDue durations
	swaps               int
}

// round starts the service with the given pause between tunings, and loads it.
func (l *load) round(ctx context.Context, program string, pause time.Duration) error {
	ctx, kill := context.WithTimeout(ctx, time.Minute)
	defer kill()
	cmd := exec.CommandContext(ctx, program, "-addr", "127.0.0.1:0", "-pause", pause.String())
	cmd.Stderr = os.Stderr
	stdout, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	defer func() {
		kill()
		_ = cmd.Wait() // reports only that it was killed
	}()
	line, err := bufio.NewReader(stdout).ReadString('\n')
	url, ok := strings.CutPrefix(strings.TrimSpace(line), "listening on ")
	if !ok {
		return errors.Join(fmt.Errorf("the example printed %q in place of its address", line), err)
	}
	client := &http.Client{Transport: &http.Transport{MaxConnsPerHost: maxConnections, MaxIdleConnsPerHost: maxConnections}}
	defer client.CloseIdleConnections()
	if _, err := predict(ctx, client, url); err != nil { // opens a connection
		return err
	}

	var (
		requests sync.WaitGroup
		mu       sync.Mutex
		failure  error
		newest   = 1
	)
	start := time.Now()
	for i := 0; i < roundRequests && ctx.Err() == nil; i++ {
		due := start.Add(time.Duration(i) * requestGap)
		time.Sleep(time.Until(due))
		sent := time.Now()
		requests.Go(func() {
			version, err := predict(ctx, client, url)
			answered := time.Now()
			mu.Lock()
			defer mu.Unlock()
			if err != nil {
				failure = err
			}
			l.sinceSent, l.sinceDue = append(l.sinceSent, answered.Sub(sent)), append(l.sinceDue, answered.Sub(due))
			newest = max(newest, version)
		})
	}
	requests.Wait()
	l.swaps += newest - 1
	return errors.Join(failure, ctx.Err())
}

// predict asks about a typical row of class a, and returns the model's version.
func predict(ctx context.Context, client *http.Client, url string) (int, error) {
	const row = `{"fields": ["2","0","0","0","0","0","0","0"]}`
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, url+"/predict", strings.NewReader(row))
	if err != nil {
		return 0, err
	}
	r, err := client.Do(req)
	if err != nil {
		return 0, err
	}
	body, err := io.ReadAll(r.Body)
	if err := errors.Join(err, r.Body.Close()); err != nil {
		return 0, err
	}
	var answer struct {
		Class   string
		Version int
	}
	if json.Unmarshal(body, &answer) != nil || answer.Class != "a" {
		return 0, fmt.Errorf("the example answered %s, %q; want class a", r.Status, body)
	}
	return answer.Version, nil
}
