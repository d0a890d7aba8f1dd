// Command lancbio finds wrong labels, tunes classifiers and solves bilevel
// optimisation problems.
//
// Results go to standard output and progress to standard error. The exit status
// is 0 on success, 1 after bad data or a failed or interrupted run, and 2 after
// bad usage. Run "lancbio help" for the commands.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/lancbio/lancbio/cluster"
	"github.com/lancbio/lancbio/internal/cpu"
	"github.com/lancbio/lancbio/internal/kernel"
)

// A command is one subcommand. Each has a file of its own.
type command struct {
	name    string
	args    string // the arguments, as the help shows them
	summary string
	details string
	// declare adds the command's flags to f and returns what to do once they are parsed.
	declare func(f *flags) action
}

type action func(ctx context.Context, args []string, stdout, stderr io.Writer) error

var commands = []command{demoCommand, cleanCommand, tuneCommand, predictCommand, runCommand, infoCommand}

// A usageError is a mistake on the command line.
type usageError struct{ error }

func main() {
	kernel.UseHugePages()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second Ctrl-C ends the process at once
	os.Exit(run(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// run carries out a command line and returns the exit status.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) (status int) {
	if len(args) == 0 {
		note(stderr, overview())
		return 2
	}
	name, args := splitCommand(args)
	prefix, i := "lancbio", slices.IndexFunc(commands, func(c command) bool { return c.name == name })
	if i >= 0 {
		prefix += " " + name
	}
	report := func(err error) {
		note(stderr, prefix+": "+err.Error()+"\n")
		if status = 1; errors.As(err, new(usageError)) {
			note(stderr, "See '"+prefix+" --help'.\n")
			status = 2
		}
	}
	var (
		world *cluster.World
		err   error
	)
	if i >= 0 && commands[i].joins(args) {
		if world, err = cluster.Join(); err != nil {
			report(err)
			return status
		}
	}
	notes := stderr
	if world.Rank() > 0 {
		stdout, notes = io.Discard, io.Discard
	}
	switch {
	case cpu.Misset != nil:
		err = cpu.Misset
	case i >= 0:
		err = commands[i].execute(world.Context(ctx), world, args, stdout, notes)
	case name == "help":
		_, err = io.WriteString(stdout, overview())
	case strings.HasPrefix(name, "-"):
		err = usageError{fmt.Errorf("name a command before %s", name)}
	default:
		err = usageError{fmt.Errorf("unknown command %q", name)}
	}
	// The rank that reports an error gives the job its status.
	world.Leave(err, report)
	return status
}

// splitCommand separates the command's name from its arguments, and translates
// the customary ways of asking for help or the version.
func splitCommand(args []string) (name string, rest []string) {
	switch args[0] {
	case "help", "-h", "-help", "--help":
		if len(args) > 1 {
			return args[1], []string{"--help"}
		}
		return "help", nil
	case "version", "-version", "--version":
		return "info", args[1:]
	}
	return args[0], args[1:]
}

// joins reports whether a command line has work for the ranks of a job to share. Any
// other takes no notice of a launcher.
func (c command) joins(args []string) bool {
	if c.name == infoCommand.name || c.name == predictCommand.name {
		return false
	}
	f := newFlags()
	c.declare(f)
	_, err := f.parse(args)
	return !errors.Is(err, flag.ErrHelp)
}

func (c command) execute(ctx context.Context, world *cluster.World, args []string, stdout, stderr io.Writer) error {
	f := newFlags()
	f.world = world
	act := c.declare(f)
	args, err := f.parse(args)
	if errors.Is(err, flag.ErrHelp) {
		_, err = fmt.Fprintf(stdout, "Usage: lancbio %s [flags]\n\n%s.\n%s%s",
			strings.TrimSpace(c.name+" "+c.args), c.summary, c.details, f.help())
		return err
	}
	if err != nil {
		return usageError{err}
	}
	if err := world.Same("command line", c.name+f.signature); err != nil {
		return err
	}
	return act(ctx, args, stdout, stderr)
}

func overview() string {
	var b strings.Builder
	b.WriteString("lancbio finds wrong labels and tunes classifiers, by bilevel optimisation.\n\nUsage: lancbio COMMAND [arguments] [flags]\n\nCommands:\n")
	for _, c := range commands {
		fmt.Fprintf(&b, "  %-8s %s\n", c.name, c.summary)
	}
	b.WriteString("\nTry 'lancbio demo', which needs no files, or 'lancbio COMMAND --help'.\n")
	return b.String()
}

// interruptGrace is long enough for any reader that looks at its context.
const interruptGrace = 500 * time.Millisecond

var errInterrupted = errors.New("interrupted")

// interruptibly runs work, but leaves it behind soon after ctx ends, for it may be waiting
// for a pipe or be in a step that takes no context.
func interruptibly(ctx context.Context, work func() error) error {
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		err = work()
	}()
	select {
	case <-done:
		if err == nil || ctx.Err() == nil {
			return err
		}
	case <-ctx.Done():
		select {
		case <-done:
		case <-time.After(interruptGrace):
		}
	}
	return errInterrupted
}
