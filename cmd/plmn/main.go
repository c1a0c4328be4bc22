// Plmn is a GPRS network in one program. Run `plmn --help`, or see the README.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/tool/confine"
)

// The exit statuses other than success.
const statusFailed, statusUsage = 1, 2

// Signals within signalEcho count as one. The command timeout sends each twice: to its child, and to the child's group.
const signalEcho = 250 * time.Millisecond

// A usageError is a wrong call or a wrong input.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func usage(err error) error {
	if err == nil {
		return nil
	}
	return usageError{err}
}

func main() {
	confine.Help()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, func() { time.AfterFunc(signalEcho, stop) }) // a second signal ends the process at once
	signal.Ignore(syscall.SIGPIPE)
	os.Exit(run(ctx, os.Args, os.Stdin, os.Stdout, os.Stderr))
}

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	if args[len(args)-1] == completing && slices.Contains(args, "--") { // the library would run the command
		fmt.Fprintln(stderr, "plmn: nothing is completed after --")
		return statusUsage
	}
	if len(args) > 2 && (args[1] == "help" || args[1] == "h") && !slices.Contains(args, completing) { // the library's own has no page for a subcommand
		args = slices.Concat(args[:1], args[2:], []string{"--help"})
	}
	app := newApp()
	results := &watchedWriter{Writer: stdout}
	app.Reader = newInterruptible(ctx, stdin)
	app.Writer = results
	app.ErrWriter = stderr
	err := app.RunContext(ctx, append(args[:1:1], flagsFirst(app.Commands, args[1:])...))
	if status := exitStatus(0); errors.As(err, &status) {
		return int(status)
	}
	if failed := results.err.Load(); err == nil && failed != nil {
		err = *failed
	}
	if err == nil || errors.Is(err, syscall.EPIPE) {
		return 0
	}
	fmt.Fprintln(stderr, "plmn:", err)
	if errors.As(err, new(usageError)) || errors.As(err, new(cli.ExitCoder)) {
		return statusUsage
	}
	return statusFailed
}

func newApp() *cli.App {
	app := &cli.App{
		Name: "plmn", Usage: "a GPRS network on localhost, with a strongly consistent two-level cache", Version: version(),
		Description: examples(
			"plmn run --pcap demo.pcap    play the demo, and keep a capture for Wireshark",
			"plmn up                      run the network until Ctrl-C",
			"plmn help run                the flags and examples of a command"),
		Commands:             commands(),
		EnableBashCompletion: true,
		Action:               chooseAmong(commands()),
		OnUsageError:         wrongFlag,
		ExitErrHandler:       func(*cli.Context, error) {},
	}
	var finish func([]*cli.Command)
	finish = func(list []*cli.Command) {
		for _, c := range list {
			c.OnUsageError = wrongFlag
			c.HideHelpCommand = true
			if c.Action == nil {
				c.Action = chooseAmong(c.Subcommands)
			}
			finish(c.Subcommands)
		}
	}
	finish(app.Commands)
	return app
}

func commands() []*cli.Command {
	return []*cli.Command{
		runCommand(), upCommand(), mtCommand(), execCommand(), dbCommand(), subscriberCommand(),
		traceCommand(), replayCommand(), extractCommand(), checkCommand(), compareCommand(), loadCommand(),
		initCommand(), dissectorCommand(), completionCommand(), versionCommand(),
	}
}

// release is set by the linker when an archive is built.
var release string

func versionCommand() *cli.Command {
	return &cli.Command{
		Name: "version", Usage: "print the version",
		Action: func(c *cli.Context) error {
			cli.ShowVersion(c)
			return wantArgs(c, 0, 0)
		},
	}
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && release == "" {
		return info.Main.Version
	}
	return release
}

func examples(lines ...string) string { return "Examples:\n  " + strings.Join(lines, "\n  ") }

func wrongFlag(c *cli.Context, err error, _ bool) error {
	if name, ok := strings.CutPrefix(err.Error(), "flag provided but not defined: -"); ok {
		var known []string
		for _, f := range c.Command.Flags {
			known = append(known, "--"+f.Names()[0])
		}
		err = textfile.Unknown("flag", "--"+name, known)
	}
	return usage(fmt.Errorf("%w; see `%s --help`", err, c.Command.HelpName))
}

// chooseAmong is the action of a command that was called without one of its subcommands.
func chooseAmong(list []*cli.Command) cli.ActionFunc {
	return func(c *cli.Context) error {
		var names []string
		for _, command := range list {
			names = append(names, command.Name)
		}
		if c.Args().Present() {
			return usage(textfile.Unknown("command", c.Args().First(), names))
		}
		return usage(fmt.Errorf("need one of the commands %s; see `%s --help`", strings.Join(names, ", "), c.Command.HelpName))
	}
}

// flagsFirst moves a command's flags in front of its arguments, where the flag package wants them.
// A negative number is an argument, and so is all that follows "--", or the program that `exec` is to run.
func flagsFirst(list []*cli.Command, args []string) []string {
	at := slices.IndexFunc(list, func(c *cli.Command) bool { return len(args) > 0 && c.HasName(args[0]) })
	if at < 0 || slices.Contains(args, completing) {
		return args
	}
	c := list[at]
	if len(c.Subcommands) > 0 {
		return append(args[:1:1], flagsFirst(c.Subcommands, args[1:])...)
	}
	flags, others := args[:1:1], []string{"--"}
	for i := 1; i < len(args); i++ {
		name := strings.TrimLeft(args[i], "-")
		switch {
		case args[i] == "--":
			return slices.Concat(flags, others, args[i+1:])
		case name == args[i] && c.Name == execName:
			return slices.Concat(flags, others, args[i:])
		case name == args[i] || name == "" || name[0] <= '9':
			others = append(others, args[i])
		case !takesValue(c, name):
			flags = append(flags, args[i])
		case i+1 == len(args): // the flag package will say that the value is missing
			return append(flags, args[i])
		default:
			flags, i = append(flags, args[i], args[i+1]), i+1
		}
	}
	return append(flags, others...)
}

func takesValue(c *cli.Command, name string) bool {
	return slices.ContainsFunc(c.Flags, func(f cli.Flag) bool {
		_, isSwitch := f.(*cli.BoolFlag)
		return !isSwitch && slices.Contains(f.Names(), name)
	})
}

// wantArgs checks the number of a command's arguments.
func wantArgs(c *cli.Context, least, most int) error {
	if n := c.NArg(); n < least || n > most {
		return usage(fmt.Errorf("%d arguments: call it as `%s`", n, strings.TrimSpace(c.Command.HelpName+" "+c.Command.ArgsUsage)))
	}
	return nil
}
