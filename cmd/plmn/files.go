package main

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/plmn/plmn/internal/disk/textfile"
	"github.com/plmn/plmn/internal/lab/config"
	"github.com/plmn/plmn/internal/lab/scenario"
	"github.com/plmn/plmn/internal/tool/check"
	"github.com/plmn/plmn/internal/tool/study"
	"github.com/plmn/plmn/internal/wire/cacheproto"
)

// The commands that write out a file which the binary holds.

func initCommand() *cli.Command {
	files := map[string]string{"scenario": scenario.Demo, "study": study.Default, "config": config.Starter}
	for _, kind := range check.Kinds {
		files[kind+"-suite"], _ = check.Text(kind) // each kind has one
	}
	return fileCommand(&cli.Command{
		Name: "init", Usage: "write a commented starter file, or a suite of plmn check",
		ArgsUsage:   "scenario|study|config|ggsn-suite|sgsn-suite|hlr-suite [FILE]",
		Description: examples("plmn init scenario mine.yaml && plmn run mine.yaml", "plmn init config"),
	}, files)
}

// completing is the last argument when a shell asks what may follow the others.
const completing = "--generate-bash-completion"

func completionCommand() *cli.Command {
	const ask = completing + " 2>/dev/null"
	bash := `_plmn() {
  local word=${COMP_WORDS[COMP_CWORD]} dash=
  [[ $word == -* ]] && dash=-
  COMPREPLY=($(compgen -W "$(SHELL=bash "${COMP_WORDS[@]:0:$COMP_CWORD}" $dash ` + ask + `)" -- "$word"))
}
complete -o default -F _plmn plmn
`
	return fileCommand(&cli.Command{
		Name: "completion", Usage: "write a shell's completion script", ArgsUsage: "bash|zsh|fish [FILE]",
		Description: examples("source <(plmn completion bash)", "plmn completion fish | source"),
	}, map[string]string{
		"bash": bash,
		"zsh":  "autoload -U +X compinit bashcompinit && compinit && bashcompinit\n" + bash,
		"fish": "complete -c plmn -a '(env SHELL=fish (commandline -opc) (string match -r -- ^- (commandline -ct)) " + ask + ")'\n",
	})
}

func fileCommand(command *cli.Command, files map[string]string) *cli.Command {
	kinds := slices.Sorted(maps.Keys(files))
	command.BashComplete = func(c *cli.Context) { fmt.Fprintln(c.App.Writer, strings.Join(kinds, "\n")) }
	command.Action = func(c *cli.Context) error {
		if err := wantArgs(c, 1, 2); err != nil {
			return err
		}
		content, ok := files[c.Args().First()]
		if !ok {
			return usage(textfile.Unknown("kind", c.Args().First(), kinds))
		}
		return writeNew(c, c.Args().Get(1), content)
	}
	return command
}

func dissectorCommand() *cli.Command {
	return &cli.Command{
		Name: "dissector", Usage: "write the Wireshark plug-in for the cache protocol", ArgsUsage: "[FILE]",
		Description: examples("plmn dissector plmn.lua && wireshark -X lua_script:plmn.lua demo.pcap"),
		Action: func(c *cli.Context) error {
			if err := wantArgs(c, 0, 1); err != nil {
				return err
			}
			return writeNew(c, c.Args().First(), cacheproto.Dissector)
		},
	}
}

// writeNew writes to a file that does not exist yet, or without a path or with "-" to standard output.
func writeNew(c *cli.Context, path, content string) error {
	if path == "" || path == standardStream {
		_, err := io.WriteString(c.App.Writer, content)
		return err
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return usage(err)
	}
	_, err = f.WriteString(content)
	return errors.Join(err, f.Close())
}
